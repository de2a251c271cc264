// `deno test` as a user runs it, in a project of its own.
import assert from "node:assert/strict";
import { IMPORTS, killTestOfStuckNodes, project, runTest } from "./fixtures/project.ts";

const HEAD =
  `import assert from "node:assert/strict"; import { Behaviors } from "@troupe/troupe"; import { multiNodeTest } from "@troupe/troupe/multinode";`;

/** A spec whose one node prints the state of some permissions. */
const PERMISSIONS_SPEC = `${HEAD}
  const show = () => [
    { name: "read", path: "my data/open" }, { name: "read", path: "my data/closed" }, { name: "read", path: "other" },
    { name: "write", path: "out" }, { name: "write" }, { name: "env", variable: "SHOWN" }, { name: "env" },
    { name: "net", host: "localhost:9" }, { name: "net" }, { name: "run" }, { name: "ffi" }, { name: "sys" },
  ].map((it) => +(Deno.permissions.querySync(it).state === "granted")).join("");
  multiNodeTest(import.meta, "permissions", { roles: ["a"], ambient: false }, () => console.log("node:", show()));`;

async function permissionsOfNode(args: string[], files: Parameters<typeof project>[0] = {}) {
  await using home = await project({
    "a_test.ts": PERMISSIONS_SPEC,
    "my data/open": "",
    "my data/closed": "",
    ...files,
  });
  const { success, output } = await runTest(home.folder, args);
  assert.ok(success, output);
  return /\[a\] node: (\d+)/.exec(output)?.[1];
}

Deno.test("nodes get the import map, the arguments and the overrides, and run only their spec", async () => {
  await using home = await project({
    "deno.json": {},
    "my map.json": { imports: { ...IMPORTS, helper: "./helper.ts" } },
    "helper.ts": `export const answer = 42;`,
    "conf/application.conf": "app.file = yes, remote.port = 1",
    "tests/a_test.ts": `${HEAD}
      import { answer } from "helper";
      const { args } = Deno, mark = (text) => Deno.writeTextFileSync("marks", text + "\\n", { append: true });
      Deno.test("chosen: plain", () => mark("plain"));
      multiNodeTest(import.meta, "left out", { roles: ["a"] }, () => mark("left out"));
      multiNodeTest(import.meta, "chosen", { roles: ["a"] }, () => mark("earlier"));
      multiNodeTest(import.meta, "chosen", { roles: ["a", "b"] }, (spec) => spec.step("looks around", async () => {
        assert.deepEqual([answer, definedLater, args.at(-1)], [42, true, "own"]);
        assert.deepEqual(spec.system.config.getConfig("app").toObject(), { file: "yes", arg: "hush", env: "quiet" });
        const listed = await new Deno.Command("ps", { args: ["-ww", "-o", "args=", "-p", "" + Deno.pid] }).output();
        const own = new TextDecoder().decode(listed.stdout);
        assert.match(own, /a_test.ts/);
        for (const secret of ["hush", "quiet", spec.testConductor.token]) assert.ok(!own.includes(secret));
        mark(spec.myself);
      }));
      const definedLater = await Promise.resolve(true);
      if (import.meta.main) mark("main");`,
  });
  const args = [
    "-RWNE",
    "--allow-run",
    "--import-map",
    "my map.json",
    "--filter",
    "chosen",
    "--",
    "-Dapp.arg=hush",
    "own",
  ];
  const { success, output } = await runTest(home.folder, args, { CONFIG_FORCE_app_env: "quiet" });
  assert.ok(success, output);
  assert.match(output, /looks around \[a, b\] \.\.\. ok/);
  const marks = (await Deno.readTextFile(`${home.folder}/marks`)).trim().split("\n");
  assert.deepEqual(marks.sort(), ["a", "b", "earlier", "plain"]);
});

Deno.test("scoped permissions and denials reach a node as they are", async () => {
  const args = ["-R=my data", "--deny-read=my data/closed", "-W=out", "-E=SHOWN", "-N=127.0.0.1,localhost:9"];
  assert.equal(await permissionsOfNode([...args, `--allow-run=${Deno.execPath()},ps`]), "100101010000");
});

Deno.test("a node gets the set that -P gives tests, not the one that it gives programs", async () => {
  const set = { read: ["deno.jsonc", "other"], env: ["SHOWN"], net: ["127.0.0.1"], run: [Deno.execPath()] };
  const config = { imports: IMPORTS, permissions: { default: { all: true } }, test: { permissions: set } };
  const files = { "deno.json": undefined, "deno.jsonc": `// a comment\n${JSON.stringify(config).slice(0, -1)},}` };
  assert.equal(await permissionsOfNode(["-P"], files), "001001000000");
});

Deno.test("a denial that cannot be looked up is not turned into a grant", async () => {
  const args = ["-R", "--deny-read=my data/closed", "-N=127.0.0.1", `--allow-run=${Deno.execPath()}`];
  assert.match((await permissionsOfNode(args))!, /^.0.0{9}$/);
});

Deno.test("a missing permission is named", async () => {
  await using home = await project({
    "a_test.ts": `${HEAD} multiNodeTest(import.meta, "reads", { roles: ["a"] }, (spec) =>
      spec.step("peek", () => Deno.readTextFile("deno.json")));`,
  });
  const outputOf = async (...args: string[]) => (await runTest(home.folder, args)).output;
  assert.match(await outputOf("-N"), /Cannot start the nodes' processes: that needs --allow-run=deno/);
  assert.match(await outputOf("--allow-run"), /Cannot connect the nodes: that needs --allow-net=127.0.0.1/);
  const output = await outputOf("-N", "--allow-run");
  assert.match(output, /peek \[a\] \.\.\. FAILED/);
  assert.match(output, /ERRORS \s+reads .*\nerror: MultiNodeError: Node a failed in step "peek": .*--allow-read/);
});

Deno.test("a failure's heading and its JUnit entry name the line of the spec", async () => {
  await using home = await project({
    "a_test.ts": `${HEAD}
      interface Erased {
        lines: number;
      }
      const options = { roles: ["a"], config: "multinode.mode = simulated, test.shrink-runs = 0" };
      multiNodeTest(import.meta, "plain", options, () => assert.fail());
      multiNodeTest(import.meta, "stepped", options, (spec) => spec.step("inner", () => assert.fail()));`,
  });
  const { output } = await runTest(home.folder, ["--junit-path=report.xml"]);
  assert.match(output, /FAILURES \s+plain => \.\/a_test\.ts:6:7\nstepped \.\.\. inner \[a\] => \.\/a_test\.ts:7:7\n/);
  const report = await Deno.readTextFile(`${home.folder}/report.xml`);
  assert.deepEqual(report.match(/<testsuite name="[^"]*"/g), ['<testsuite name="./a_test.ts"']);
  assert.deepEqual(
    report.match(/(?<=<testcase .* classname=")[^"]*|(?<= line=")\d+/g),
    ["./a_test.ts", "6", "./a_test.ts", "7", "./a_test.ts", "7"],
  );
});

for (const signal of ["SIGKILL", "SIGINT"] as const) {
  Deno.test(`no node outlives a test that gets ${signal}, not even one in a synchronous loop`, async () => {
    assert.deepEqual(await killTestOfStuckNodes(signal), [null, null]);
  });
}

Deno.test("nodes that are started by hand play one spec after the other", async () => {
  await using home = await project({
    "a_test.ts": `${HEAD}
      async function boot(spec) {
        await spec.runOn("b", () => spec.system.scheduler.sleep("100ms"));
        spec.actorOf(Behaviors.ignore, "app");
      }
      for (const name of ["one", "two"]) multiNodeTest(import.meta, name, { roles: ["a", "b"], boot }, async (spec) => {
        await spec.system.actorSelection((await spec.node(spec.isNode("a") ? "b" : "a")).child("user", "app")).resolveOne();
        await assert.rejects(spec.testConductor.restart("b"), /whose nodes are started by the test/);
        console.log("played", name);
      });`,
  });
  const free = Deno.listen({ hostname: "127.0.0.1", port: 0 }), { port } = free.addr;
  free.close();
  const settings = [
    `-Dmultinode.server-port=${port}`,
    "-Dmultinode.max-nodes=3",
    "-Dtestconductor.reconnect-backoff=20ms",
    "-Dtestconductor.client-reconnects=3000",
  ];
  const [b, a, spare] = await Promise.all(
    [1, 0, 2].map((index) =>
      runTest(home.folder, ["-A", "--", ...settings, `-Dmultinode.index=${index}`], {
        CONFIG_FORCE_testconductor_token: "a token for this test",
      })
    ),
  );
  for (const { success, output } of [a, b, spare]) assert.ok(success, output);
  assert.deepEqual(a.output.match(/\[\w\] played \w+/g), ["[a] played one", "[a] played two"]);
  assert.deepEqual(b.output.match(/\[\w\] played \w+/g), ["[b] played one", "[b] played two"]);
  assert.match(spare.output, /no role for multinode.index = 2/);
});

// The examples are test files, so the suite itself runs them in processes.
Deno.test("every example passes simulated, with no permission", async () => {
  const args = ["examples/multinode", "--", "-Dmultinode.mode=simulated", "-Dmultinode.runs=20"];
  const { success, output } = await runTest(new URL("../../../", import.meta.url), args);
  assert.ok(success, output);
  assert.match(output, /ok \| 3 passed/);
});
