import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { relative } from "node:path";
import { fileURLToPath } from "node:url";
import { type Sshd, sshTest, startSshd } from "../../support/sshd.ts";
import { IMPORTS, killTestOfStuckNodes, project, runTest } from "./fixtures/project.ts";

const SPEC = `
  import { multiNodeTest } from "@troupe/troupe/multinode";
  import { TestActors } from "@troupe/troupe/testkit";
  multiNodeTest(import.meta, "on hosts", { roles: ["a", "b", "c"] }, async (spec) => {
    spec.actorOf(TestActors.echo, "echo");
    await spec.enterBarrier("deployed");
    await spec.system.actorSelection((await spec.node("b")).child("user", "echo")).ask("hello");
    const { config } = spec.system, app = config.getConfig("app").toObject();
    const seen = { app, cwd: Deno.cwd(), overSsh: Deno.env.has("SSH_CONNECTION"), secret: config.hasPath("remote.secret") };
    console.log(JSON.stringify(seen));
    await spec.enterBarrier("seen");
    await spec.runOn("a", () => spec.testConductor.shutdown("c", { abort: true }));
  });`;

sshTest("a spec runs over ssh in a copy of the project, whatever the paths hold", async () => {
  await using sshd = await startSshd();
  const awkward = `${sshd.folder}/it's "$(touch made)" ; * & \`touch made\``;
  await Deno.mkdir(awkward);
  await Deno.symlink(Deno.execPath(), `${awkward}/deno`);
  await Deno.writeTextFile(`${awkward}/not ours`, "");
  await using home = await project({
    "tests/it's a $spec_test.ts": SPEC,
    "multi-node-test.hosts":
      `# c shares the first\n${sshd.user}@127.0.0.1:${awkward}/deno\n127.0.0.1:${Deno.execPath()}\n`,
    "conf/application.json": { app: { file: "yes" }, multinode: { "ssh-args": sshd.sshArgs, "target-dir": awkward } },
  });
  const args = ["-A", "--", "-Dmultinode.mode=hosts", "-Dapp.arg=a b"];
  const { success, output } = await runTest(home.folder, args, { CONFIG_FORCE_app_env: "c'd" });
  assert.ok(success, output);
  for (const role of ["a", "b", "c"]) {
    const { cwd, ...seen } = JSON.parse(new RegExp(`\\[${role}\\] (\\{.*)`).exec(output)![1]);
    assert.deepEqual(seen, { app: { file: "yes", arg: "a b", env: "c'd" }, overSsh: true, secret: true });
    assert.ok(cwd.startsWith(`${await Deno.realPath(awkward)}/troupe project `), cwd);
  }
  assert.ok(existsSync(`${awkward}/not ours`));
});

sshTest("a host without deno, and one that refuses the login, are reported", async () => {
  await using sshd = await startSshd();
  await using home = await project({
    "a_test.ts": SPEC,
    "conf/application.json": { multinode: { mode: "hosts", "ssh-args": sshd.sshArgs, "target-dir": sshd.folder } },
  });
  const outputWith = async (host: string) =>
    (await runTest(home.folder, ["-A", "--", `-Dmultinode.hosts+=${host}`])).output;
  assert.match(await outputWith("127.0.0.1:/no/such/deno"), /exited with code 127 before it began[^]*\/no\/such\/deno/);
  await Deno.writeTextFile(`${sshd.folder}/user_key.pub`, "");
  assert.match(await outputWith("127.0.0.1"), /Cannot copy the project to 127.0.0.1:[^]*Permission denied/);
});

function onHostsOf(sshd: Sshd) {
  const hosts = [`127.0.0.1:${Deno.execPath()}`];
  return { multinode: { mode: "hosts", hosts, "ssh-args": sshd.sshArgs, "target-dir": `${sshd.folder}/copies` } };
}

const library = (folder: string, name: string) => ({
  [`${folder}/deno.json`]: { name: `@app/${name}`, version: "1.0.0", exports: "./mod.ts" },
  [`${folder}/mod.ts`]: "export default import.meta.url;",
});

/** A spec that prints where each of `packages` was loaded from. */
const importingSpec = (...packages: string[]) =>
  `import { multiNodeTest } from "@troupe/troupe/multinode";
  ${packages.map((name, index) => `import url${index} from "${name}";`).join("\n")}
  multiNodeTest(import.meta, "imports", { roles: ["a"] }, () => {
    for (const url of [import.meta.resolve("@troupe/troupe"), ${
    packages.map((_, index) => `url${index}`)
  }]) console.log("from", url);
  });`;

sshTest("a host gets a copy of each linked folder, as init links Troupe, and of nothing beside them", async () => {
  await using sshd = await startSshd();
  await using home = await project({
    "deno.json": undefined,
    ...library("libs/absolute", "absolute"),
    ...library("mapped", "mapped"),
    "private/notes": "",
    "app/a_test.ts": importingSpec("@app/absolute", "mapped"),
    "app/conf/application.json": onHostsOf(sshd),
  });
  const app = `${home.folder}/app`, troupe = relative(app, fileURLToPath(new URL("../../..", import.meta.url)));
  const config = { links: [troupe, `${home.folder}/libs/absolute`], imports: { mapped: "../mapped/mod.ts" } };
  await Deno.writeTextFile(`${app}/deno.json`, JSON.stringify(config));
  const { success, output } = await runTest(app, ["-A"]);
  assert.ok(success, output);
  const urls = [...output.matchAll(/\[a\] from (\S+)/g)].map(([, url]) => url);
  assert.deepEqual(urls.map((url) => url.startsWith(`file://${sshd.folder}/copies/`)), [true, true, true], output);
  assert.ok(!existsSync(new URL("../private", urls[2])));
});

sshTest("a spec in a member of a workspace gets the whole workspace", async () => {
  await using sshd = await startSshd();
  await using home = await project({
    "deno.json": { workspace: ["packages/*"], imports: IMPORTS },
    ...library("packages/sibling", "sibling"),
    "packages/app/deno.json": {},
    "packages/app/a_test.ts": importingSpec("@app/sibling"),
    "packages/app/conf/application.json": onHostsOf(sshd),
  });
  const { success, output } = await runTest(`${home.folder}/packages/app`, ["-A"]);
  assert.ok(success, output);
  assert.match(output, /from file:.*\/copies\/.*\/packages\/sibling\/mod.ts/);
});

sshTest("more roles than sshd lets log in at once all start, and a node restarts there", async () => {
  await using sshd = await startSshd("MaxStartups 2");
  await using home = await project({
    "a_test.ts": `import { multiNodeTest } from "@troupe/troupe/multinode";
      multiNodeTest(import.meta, "many", { roles: [..."abcde"], boot: () => console.log("booted") }, async (spec) => {
        await spec.runOn("a", () => spec.testConductor.pause("c", "10ms"));
        await spec.runOn("a", () => spec.testConductor.restart("b"));
      });`,
    "conf/application.json": { ...onHostsOf(sshd), test: { timefactor: 5 } },
  });
  const { success, output } = await runTest(home.folder, ["-A"]);
  assert.ok(success, output);
  assert.equal(output.match(/\] booted/g)!.length, 6);
});

sshTest("no node on a host outlives a test that is killed", async () => {
  await using sshd = await startSshd();
  assert.deepEqual(await killTestOfStuckNodes("SIGKILL", { "conf/application.json": onHostsOf(sshd) }), [null, null]);
});
