import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { loadConfig } from "../conf/load.ts";
import { Config } from "../conf/mod.ts";
import { readProjectFile, ROOT } from "./package/support.ts";
import { BLOCKS, blocksIn, FENCED, fileNamedBy, isTypeScript, needsJsr, PAGES } from "./support/doc_blocks.ts";
import { runBlock, testBlocks, typeCheck } from "./support/doc_blocks.ts";

// `deno task test:std` takes the blocks that need JSR.
testBlocks("the examples in the docs and in JSDoc", BLOCKS.filter((block) => isTypeScript(block) && !needsJsr(block)));

Deno.test("a wrong example fails, with its line in the page", async () => {
  const [mistyped, failing, empty] = blocksIn(
    "page.md",
    "# Title\n```ts\nconst n: number = '';\n```\n- item\n  ```ts\n  Deno.test('t', () => Promise.reject('wrong'));\n  ```\n" +
      " * ```ts\n * // Deno.test\n * ```\n",
  );
  await assert.rejects(typeCheck([mistyped]), /TS2322[^]*page\.md-2\.ts:3:7/);
  await assert.rejects(runBlock(failing), /wrong/);
  await assert.rejects(runBlock(empty), /0 passed/);
  assert.throws(() => blocksIn("page.md", "```ts\nunclosed\n"), /page\.md: a fence has no pair/);
});

Deno.test("no block escapes the checks by its tag", () => {
  const known = ["ts", "ts no-run", "js", "hocon", "json", "yaml", "sh", "text", "mermaid"];
  assert.deepEqual(
    BLOCKS.filter(({ tag }) => !known.includes(tag)).filter((block) => !fileNamedBy(block)).map(({ place, tag }) =>
      `${place} "${tag}"`
    ),
    [],
  );
});

for (const { place, tag, code } of BLOCKS) {
  if (tag === "json") Deno.test(`${place} is JSON`, () => void JSON.parse(code));
  if (tag === "yaml") Deno.test(`${place} is YAML`, async () => void (await import("js-yaml")).load(code));
  if (tag !== "hocon") continue;
  Deno.test(`${place} is HOCON, with no unknown toolkit key`, async () => {
    Config.parse(code);
    // A required include or substitution names something that only the reader has.
    if (/required\(|\$\{[A-Z]/.test(code)) return;
    assert.deepEqual((await loadConfig({ config: code, ambient: false })).unknownKeys, []);
  });
}

const proseOf = (page: string) => readProjectFile(page).replaceAll("\r\n", "\n").replace(FENCED, "");

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page: string): string[] {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)]
    .map(([, heading]) => heading.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-"));
}

function leadsSomewhere(page: string, link: string): boolean {
  const [path, anchor] = decodeURI(link).split("#");
  const target = path === "" ? page : join(dirname(page), path);
  if (!existsSync(join(ROOT, target))) return false;
  return anchor === undefined || !target.endsWith(".md") || anchorsOf(target).includes(anchor);
}

const { tasks } = JSON.parse(readProjectFile("deno.json"));

for (const page of PAGES) {
  Deno.test(`the links and tasks that ${page} names exist`, () => {
    const links = [...proseOf(page).replace(/`[^`\n]*`/g, "").matchAll(/(?:\]\(|^\[.+\]: +)([^\s)]+)/gm)]
      .map(([, link]) => link).filter((link) => !/^[a-z]+:/.test(link));
    assert.deepEqual(links.filter((link) => !leadsSomewhere(page, link)), []);
    const named = [...readProjectFile(page).matchAll(/deno task ([\w:-]*\w)/g)].map(([, task]) => task);
    assert.deepEqual(named.filter((task) => !(task in tasks)), []);
  });
}
