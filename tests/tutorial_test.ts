import assert from "node:assert/strict";
import { BLOCKS, fileNamedBy } from "./support/doc_blocks.ts";
import { assertPrints, followBlocks } from "./support/walkthrough.ts";

const blocksOf = (page: string) => BLOCKS.filter(({ place }) => place.startsWith(`${page}:`));

Deno.test("every step of the tutorial prints what the page shows", (t) =>
  followBlocks(t, blocksOf("docs/tutorial.md")));

Deno.test("the README's example fails as the README shows", (t) => {
  const [init] = blocksOf("docs/tutorial.md"), [, example, output] = blocksOf("README.md");
  const command = { ...init, place: example.place, code: `deno task test ${fileNamedBy(example)}` };
  return followBlocks(t, [init, example, command, output]);
});

Deno.test("output that a page shows wrongly is noticed", () => {
  assertPrints("a ... ok (3ms)\nb\nc 12\n", "a ... ok (1s)\n…\nc …", "page");
  for (const shown of ["b\na", "c", "a b"]) {
    assert.throws(() => assertPrints("a\nb\nc 12\n", shown, "page"), /page shows/);
  }
});
