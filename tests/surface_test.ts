import assert from "node:assert/strict";
import { currentSurface, listedSurface } from "../tools/listings/surface.ts";

const current = await currentSurface(), listed = listedSurface();
const missingFrom = (lines: string[], wanted: string[]) => wanted.filter((line) => !lines.includes(line));

Deno.test("no released export, member, config key or flag has disappeared", () => {
  const gone = missingFrom(current, listed).map((line) => `- ${line}`);
  assert.ok(gone.length === 0, `Programs may use these names, so they must stay:\n${gone.join("\n")}`);
});

Deno.test("every public name is listed in tests/surface.txt", () => {
  const added = missingFrom(listed, current).map((line) => `+ ${line}`);
  assert.ok(
    added.length === 0,
    `These names are new, and a release makes them permanent. If users need them, run "deno task listings":\n` +
      added.join("\n"),
  );
});
