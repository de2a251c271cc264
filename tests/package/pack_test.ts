import assert from "node:assert/strict";
import { missingDeclarations } from "../../tools/pack.ts";
import { folderWith } from "../conf/support.ts";

Deno.test("packing notices a missing declaration that a public type needs, and no other", () => {
  using folder = folderWith({
    "mod.d.ts": 'export * from "./a/b.js";',
    "a/b.d.ts": 'import type { C } from "../c.js";',
    "private.js": "",
  });
  assert.deepEqual(missingDeclarations(folder.root, ["./mod.ts", "./other.ts"]), ["other.d.ts", "c.d.ts"]);
});
