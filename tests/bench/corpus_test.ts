// A quick part of `deno task bench corpus`.
import assert from "node:assert/strict";
import { find } from "../../bench/corpus/bug.ts";
import { CORPUS } from "../../bench/corpus/mod.ts";

for (const bug of CORPUS) {
  Deno.test(`the search finds the bug, and passes its twin: ${bug.name}`, async () => {
    assert.ok(await find(bug, { runs: 2000 }), "2,000 runs passed");
    await bug.explore(true, { runs: 50 });
  });
}
