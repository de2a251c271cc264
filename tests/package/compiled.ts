// `deno task test:compile`. It is apart from the suite because `deno compile` downloads its runtime, which npm lacks.
import assert from "node:assert/strict";
import { join } from "node:path";
import { folderWith } from "../conf/support.ts";
import { DENO, ROOT, run } from "./support.ts";

Deno.test("a compiled binary loads the extensions of its libraries", async () => {
  using folder = folderWith();
  const binary = folder.at(Deno.build.os === "windows" ? "app.exe" : "app");
  await run(ROOT, [DENO, "compile", `--output=${binary}`, join(ROOT, "tests/package/consumer/libraries.ts")]);
  assert.match(await run(folder.root, [binary]), /^Audit started: true, Counter started: true$/m);
});
