// Follows a page as a reader would: writes its files, runs its commands, and compares what they print.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { folderWith, runDeno } from "../conf/support.ts";
import { ROOT } from "../package/support.ts";
import { type Block, fileNamedBy } from "./doc_blocks.ts";

/** Applies a `diff` block, whose parts are separated by a line with "…". */
export function patched(text: string, { code, place }: Block): string {
  for (const part of code.slice(code.indexOf("\n") + 1).split(/^…\n/m)) {
    const [before, after] = [/^\+.*\n/gm, /^-.*\n/gm].map((other) => part.replace(other, "").replace(/^./gm, ""));
    assert.ok(text.includes(before), `${place}: the file does not have\n${before}`);
    text = text.replace(before, () => after);
  }
  return text;
}

/** Each line of `shown` must be a line of `printed`, in order. Real durations may differ, and "…" stands for any text. */
export function assertPrints(printed: string, shown: string, place: string): void {
  const linesOf = (text: string) => text.replace(/\((\d+(µs|ms|s|m))+\)$/gm, "").split("\n").map((line) => line.trim());
  let rest = linesOf(printed);
  for (const line of linesOf(shown).filter((line) => line !== "" && line !== "…")) {
    const pattern = new RegExp(`^${line.split("…").map((text) => RegExp.escape(text)).join(".*")}$`);
    const index = rest.findIndex((one) => pattern.test(one));
    assert.ok(index >= 0, `${place} shows\n  ${line}\nbut the command printed\n${printed}`);
    rest = rest.slice(index + 1);
  }
}

/** Starts in an empty folder that has the checkout as `troupe`. A command may fail only where the page shows FAILED. */
export async function followBlocks(t: Deno.TestContext, blocks: Block[]): Promise<void> {
  using folder = folderWith();
  symlinkSync(ROOT, folder.at("troupe"), "junction");
  let cwd = folder.root;

  async function runLine(line: string): Promise<{ code: number; output: string }> {
    const words = line.split(" "), start = words.indexOf("deno");
    if (words[0] === "cd") return cwd = join(cwd, words[1]), { code: 0, output: "" };
    const env = Object.fromEntries(words.slice(0, start).map((word) => word.split("=")));
    // Checking types takes seconds, so it is left to the commands that run every test.
    const flags = /deno task test ./.test(line) ? ["--no-check"] : [];
    const { code, stdout, stderr } = await runDeno(cwd, [...words.slice(start + 1), ...flags], env);
    return { code, output: stdout + stderr };
  }

  for (const [index, block] of blocks.entries()) {
    const name = fileNamedBy(block);
    if (name !== undefined) {
      const file = join(cwd, name);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, block.tag === "diff" ? patched(readFileSync(file, "utf8"), block) : block.code);
    } else if (block.tag === "sh") {
      const shown = blocks[index + 1]?.tag === "text" ? blocks[index + 1] : { ...block, code: "" };
      await t.step(block.place, async () => {
        let printed = "";
        for (const line of block.code.trim().split("\n")) {
          const { code, output } = await runLine(line);
          assert.equal(code !== 0, shown.code.includes("FAILED"), `${line} ended with ${code}:\n${output}`);
          printed += output;
        }
        if (!shown.code.includes("FAILED")) assert.doesNotMatch(printed, /warning/i);
        assertPrints(printed, shown.code, shown.place);
      });
    }
  }
}
