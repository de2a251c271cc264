import { existsSync } from "node:fs";
import { join } from "node:path";
import { folderWith } from "../conf/support.ts";
import { assertTestsRan, DENO, filesIn, readProjectFile, ROOT, run } from "../package/support.ts";

/** A fenced code block in a page or in a JSDoc comment. */
export interface Block {
  /** The file and the line of the opening fence: `docs/actors.md:12`. */
  place: string;
  line: number;
  /** What follows the opening fence: `ts`, `ts no-run`, `hocon`. */
  tag: string;
  code: string;
}

const below = (folder: string, ending: string) =>
  filesIn(join(ROOT, folder)).filter((file) => file.endsWith(ending)).map((file) => `${folder}/${file}`);

export const PAGES = ["README.md", "CONTRIBUTING.md", ...below("docs", ".md"), ...below("examples", ".md")];
const SOURCES = ["mod.ts", ...["actor", "cli", "conf", "extensions", "testkit"].flatMap((name) => below(name, ".ts"))];

/** A fence may be indented, as in a list, or follow the stars of a comment. */
export const FENCED = /^( *(?:\* )?)(`{3,})(.*)\n([^]*?)^\1\2$/gm;

export function blocksIn(file: string, text: string): Block[] {
  text = text.replaceAll("\r\n", "\n");
  if (/^[ *>]*(```|~~~)/m.test(text.replace(FENCED, ""))) throw new Error(`Cannot read ${file}: a fence has no pair`);
  return [...text.matchAll(FENCED)].map(({ index, 1: margin, 3: tag, 4: body }) => {
    const line = text.slice(0, index).split("\n").length;
    const code = body.split("\n").map((one) => one.slice(margin.length)).join("\n");
    return { place: `${file}:${line}`, line, tag: tag.trim(), code };
  });
}

// A page that is missing fails its own test.
export const BLOCKS = [...PAGES, ...SOURCES].filter((file) => existsSync(join(ROOT, file)))
  .flatMap((file) => blocksIn(file, readProjectFile(file)));

/** The pages whose blocks build one project, step by step. */
const WALKTHROUGHS = /^(README|docs\/tutorial)\.md:/;

/** The file that a step of a walkthrough writes or changes, which its first line names. */
export const fileNamedBy = ({ place, code }: Block) =>
  WALKTHROUGHS.test(place) ? /^(?:\/\/|#) ([\w/]+\.(?:ts|conf))\n/.exec(code)?.[1] : undefined;

/** Whether the block is a whole TypeScript program. */
export const isTypeScript = (block: Block) => /^ts( no-run)?$/.test(block.tag) && fileNamedBy(block) === undefined;
export const needsJsr = ({ code }: Block) => /["'](@std\/|jsr:)/.test(code);
export const isTestFile = ({ code }: Block) => /Deno\.test|multiNodeTest\(|@std\/testing\/bdd/.test(code);

export const fileNameOf = ({ place }: Block) => `${place.replace(/[/:]/g, "-")}.ts`;

/** A module whose line numbers are those of the page. */
export const moduleOf = ({ line, code }: Block) => `${"\n".repeat(line)}${code}export {};\n`;

async function deno(blocks: Block[], command: string, ...flags: string[]): Promise<string> {
  using folder = folderWith(Object.fromEntries(blocks.map((block) => [fileNameOf(block), moduleOf(block)])));
  // The lock file holds nothing from JSR, and must stay so.
  const lock = blocks.some(needsJsr) ? [] : [`--lock=${join(ROOT, "deno.lock")}`, "--frozen"];
  const args = [command, `--config=${join(ROOT, "deno.json")}`, ...lock, ...flags, ...blocks.map(fileNameOf)];
  return await run(folder.root, [DENO, ...args]);
}

export const typeCheck = (blocks: Block[]) => deno(blocks, "check");

/** Runs the block in an empty folder, as a test file or as a program. */
export async function runBlock(block: Block): Promise<void> {
  if (isTestFile(block)) assertTestsRan(await deno([block], "test", "-A", "--no-check"));
  else await deno([block], "run", "-A");
}

/** Defines one test that type-checks all of `blocks`, and one for each that can run. */
export function testBlocks(what: string, blocks: Block[]): void {
  Deno.test(`${what} type-check`, async () => {
    if (blocks.length === 0) throw new Error(`Cannot check ${what}: none was found`);
    await typeCheck(blocks);
  });
  for (const block of blocks) if (block.tag === "ts") Deno.test(`${block.place} runs`, () => runBlock(block));
}
