import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { sshTest, startSshd } from "../../support/sshd.ts";
import { killTestOfStuckNodes, project, runTest } from "./fixtures/project.ts";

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

sshTest("no node on a host outlives a test that is killed", async () => {
  await using sshd = await startSshd();
  const hosts = [`127.0.0.1:${Deno.execPath()}`];
  const multinode = { mode: "hosts", hosts, "ssh-args": sshd.sshArgs, "target-dir": sshd.folder };
  assert.deepEqual(await killTestOfStuckNodes("SIGKILL", { "conf/application.json": { multinode } }), [null, null]);
});
