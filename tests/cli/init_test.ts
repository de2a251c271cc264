import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { folderWith, runDeno } from "../conf/support.ts";
import { CLI, troupe } from "./support.ts";

Deno.test("init writes a project whose config is valid and whose test passes", async () => {
  using folder = folderWith();
  assert.equal((await troupe(folder.root, "init app")).code, 0);
  const checked = await troupe(folder.at("app"), "config --check", { CI: "true" });
  assert.equal(checked.stdout, "The config is valid: conf/application.conf, conf/ci.conf\n");
  const tested = await runDeno(folder.at("app"), ["test", "-R", "-E"]);
  assert.match(tested.stdout, /1 passed \| 0 failed/, tested.stderr);
});

Deno.test("init neither overwrites nor overrides what is there", async () => {
  const files = { "conf/application.yaml": "a: 1", "tests/greeter_test.ts": "// mine", "deno.jsonc": "{}" };
  using folder = folderWith(files);
  const { code, stdout } = await troupe(folder.root, "init");
  assert.equal(code, 0);
  assert.match(stdout, /^kept +conf\/application\.yaml\ncreated +conf\/ci\.conf\nkept +tests\/greeter_test\.ts\n/);
  for (const [name, text] of Object.entries(files)) assert.equal(Deno.readTextFileSync(folder.at(name)), text);
  assert.deepEqual(["conf/application.conf", "deno.json"].filter((name) => existsSync(folder.at(name))), []);
});

Deno.test("init says why it cannot write", async () => {
  using folder = folderWith({ conf: "a file in the way" });
  const denied = await runDeno(folder.root, ["run", "-R", CLI, "init"]);
  const blocked = await troupe(folder.root, "init");
  assert.deepEqual([denied.code, blocked.code], [1, 1]);
  assert.match(denied.stderr, /--allow-write/);
  assert.match(blocked.stderr, /^error: Cannot write conf\/application\.conf/);
});
