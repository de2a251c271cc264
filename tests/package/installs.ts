// `deno task test:install`. These are apart from the suite because they are slow and need Node, npm and its registry,
// nats-server and PostgreSQL.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { folderWith } from "../conf/support.ts";
import { type Block, BLOCKS, fileNameOf, isTypeScript, moduleOf, needsJsr } from "../support/doc_blocks.ts";
import { startNats } from "../support/nats.ts";
import { PostgresServer } from "../support/postgres.ts";
import { assertOnlyWhatUsersNeed, assertTestsRan, consumerFiles, DENO, filesIn, ROOT, run } from "./support.ts";

/** The README's test, which finds a bug, and what it prints. */
const [, readme, readmeOutput] = BLOCKS.filter(({ place }) => place.startsWith("README.md:"));

const findsTheBug = (error: Error) => error.message.includes(/Run \d+ of.*? at /.exec(readmeOutput.code)![0]);

/** The docs' examples that use nothing of Deno but `Deno.test`, and no other package. */
const PORTABLE = BLOCKS.filter(isTypeScript).filter((block) => !needsJsr(block))
  .filter(({ code }) => !/Deno\.(?!test\()|multiNodeTest\(|import\.meta\.main|"pino"/.test(code));

/** SQLite is the default database, and Node 20 has none. */
const runsOnNode = ({ tag, code }: Block) => tag === "ts" && !/DatabasePool|"sqlite:/.test(code);

function forNode(block: Block): string {
  const text = moduleOf(block).replaceAll("Deno.test(", "nodeTest(");
  return text.includes("nodeTest(") ? `import nodeTest from "node:test";${text}` : text;
}

const TSCONFIG = {
  compilerOptions: {
    strict: true,
    // Node 20 has no `await using`, so the compiler has to rewrite it.
    target: "es2022",
    lib: ["es2023", "esnext.disposable"],
    module: "nodenext",
    types: ["node"],
    rewriteRelativeImportExtensions: true,
    skipLibCheck: false,
  },
};

/** A project outside the checkout, with the same programs in deno/ and in node/. */
function newProject() {
  const consumer = Object.entries(consumerFiles());
  return folderWith(Object.fromEntries([
    ["package.json", JSON.stringify({ private: true, type: "module" })],
    ["deno/readme_test.ts", moduleOf(readme)],
    ...consumer.map(([file, text]) => [`deno/${file}`, text]),
    ["node/tsconfig.json", JSON.stringify(TSCONFIG)],
    ...[readme, ...PORTABLE].map((block) => [`node/docs/${fileNameOf(block)}`, forNode(block)]),
    ...consumer.map(([file, text]) => [`node/${file}`, text.replace(".ts#", ".js#")]),
  ]));
}

type Project = ReturnType<typeof newProject>;

async function install(project: Project, source: string, env: Record<string, string> = {}): Promise<void> {
  const packages = [source, "typescript@7", "@types/node@20"];
  await run(project.root, ["npm", "install", "--no-audit", "--no-fund", ...packages], { env, timeout: 900_000 });
}

async function installTarball(project: Project): Promise<void> {
  const output = await run(ROOT, [DENO, "task", "--quiet", "pack", project.at("troupe.tgz")]);
  assert.equal(output.replace(/^Download .*\n/gm, ""), `Wrote ${project.at("troupe.tgz")}\n`);
  await install(project, "./troupe.tgz");
}

async function compileForNode(project: Project): Promise<void> {
  await run(project.root, ["npx", "--no", "--", "tsc", "-p", "node"]);
}

async function checkInstalled(t: Deno.TestContext, project: Project): Promise<void> {
  const deno = (...args: string[]) => run(project.at("deno"), [DENO, ...args]);
  const node = (...args: string[]) => run(project.at("node"), ["node", ...args]);

  await t.step("it holds only what users need, and no path of the machine that built it", () => {
    const installed = project.at("node_modules/@troupe/troupe"), files = filesIn(installed);
    assertOnlyWhatUsersNeed(files);
    const leaks = (file: string) => /sourceMappingURL=|file:\/\/\/\w/.test(readFileSync(join(installed, file), "utf8"));
    assert.deepEqual(files.filter((file) => file !== "README.md" && leaks(file)), []);
  });
  await t.step("Deno: it is typed", async () => void await deno("check", "."));
  await t.step("Deno: the README's test finds its bug, and a multi-node spec passes", async () => {
    await assert.rejects(deno("test", "-R", "-E", "readme_test.ts"), findsTheBug);
    assertTestsRan(await deno("test", "-A", "spec.ts"));
  });
  await t.step("Deno: defaults, a listed module and SQLite load", async () => {
    assert.match(await deno("run", "defaults.ts"), /^timefactor 1, count 1$/m);
    assert.match(await deno("run", "-R", "-E", "listed.ts"), /^Audit started: true$/m);
    assert.match(await deno("run", "sqlite.ts"), /^answer 42$/m);
  });
  await t.step("Node: it is typed", () => compileForNode(project));
  await t.step("Node: the README's test finds its bug with the same seed", async () => {
    await assert.rejects(node("--test", `docs/${fileNameOf(readme).replace(/ts$/, "js")}`), findsTheBug);
  });
  await t.step("Node: defaults and a listed module load", async () => {
    assert.match(await node("defaults.js"), /^timefactor 1, count 1$/m);
    assert.match(await node("listed.js"), /^Audit started: true$/m);
  });
  await t.step("Node: SQLite works, or says which Node it needs", async () => {
    const hasSqlite = await node("-e", "require('node:sqlite')").then(() => true, () => false);
    if (hasSqlite) assert.match(await node("sqlite.js"), /^answer 42$/m);
    else await assert.rejects(node("sqlite.js"), /Node(\.js)? 22/);
  });
}

Deno.test("the tarball of deno task pack", async (t) => {
  using project = newProject();
  await installTarball(project);
  await checkInstalled(t, project);
  for (const block of PORTABLE.filter(runsOnNode)) {
    const args = ["node", fileNameOf(block).replace(/ts$/, "js")];
    await t.step(`Node: ${block.place} runs`, async () => void await run(project.at("node/docs"), args));
  }
});

Deno.test("npm install from git, with no Deno at hand", async (t) => {
  using project = newProject();
  using shadow = folderWith({ deno: "#!/bin/sh\necho 'The build used a Deno from PATH' >&2\nexit 127\n" });
  Deno.chmodSync(shadow.at("deno"), 0o755);
  const env = { PATH: `${shadow.root}${delimiter}${Deno.env.get("PATH")}`, DENO_DIR: shadow.at("cache") };
  const commit = (await run(ROOT, ["git", "rev-parse", "HEAD"])).trim();
  await install(project, `git+${pathToFileURL(join(ROOT, ".git"))}#${commit}`, env);
  await checkInstalled(t, project);
  await t.step("Node: the troupe command starts a project whose test passes", async () => {
    const troupe = (folder: string, ...args: string[]) => run(folder, ["npx", "--no", "troupe", ...args], { env });
    await troupe(project.root, "init", "started");
    assert.match(await troupe(project.at("started"), "config", "--check"), /valid/);
    assert.match(await run(project.at("started"), ["node", "--test", "--test-reporter=tap"]), /^# pass 1$/m);
  });
});

Deno.test("under Node, the tarball works with YAML, NATS and PostgreSQL", async () => {
  using project = newProject();
  await installTarball(project);
  await compileForNode(project);
  await using nats = await startNats({ jetstream: true });
  await using postgres = await PostgresServer.create();
  const config = { remote: { transport: "nats", nats: { servers: nats.urls } }, database: { uri: postgres.uri } };
  Deno.writeTextFileSync(project.at("servers.yaml"), JSON.stringify(config)); // JSON is YAML
  assert.match(await run(project.root, ["node", "node/servers.js", "servers.yaml"]), /^answer 42, members 2$/m);
});

Deno.test("a bundle loads the extensions of its libraries", async () => {
  using folder = folderWith();
  await run(ROOT, [DENO, "bundle", `--output=${folder.at("app.js")}`, "tests/package/consumer/libraries.ts"]);
  assert.match(await run(folder.root, [DENO, "run", "app.js"]), /^Audit started: true, Counter started: true$/m);
});
