import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { runConformance } from "../../tools/hocon_conformance.ts";
import { folderWith, runDeno } from "./support.ts";

const TOOL = new URL("../../tools/hocon_conformance.ts", import.meta.url);

Deno.test("every conformance case gives the value that Typesafe Config gives", async () => {
  const { right, wrong, refused } = await runConformance([fileURLToPath(new URL("fixtures", import.meta.url))]);
  assert.deepEqual({ right: right.length, wrong, refused }, { right: 55, wrong: [], refused: [] });
});

Deno.test("the conformance tool fails on each kind of miss, and on finding no case", async () => {
  using folder = folderWith({
    "cases/wrong.conf": "a = 1",
    "cases/wrong.expected.json": '{"value":{"a":"1"}}',
    "cases/accepted.conf": "a = 1",
    "cases/accepted.expected.json": '{"error":true}',
    "cases/refused.conf": "a = ",
    "cases/refused.expected.json": '{"value":{}}',
    "empty/note.txt": "",
  });
  const missed = await runDeno(folder.root, ["run", "-R", TOOL, "cases"]);
  assert.match(missed.stdout, /0 of 3 right, 2 wrong, 1 refused/);
  assert.equal(missed.code, 1);
  assert.equal((await runDeno(folder.root, ["run", "-R", TOOL, "empty"])).code, 1);
});
