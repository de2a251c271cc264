import assert from "node:assert/strict";
import { defaultsTree } from "../../conf/defaults.ts";
import { renderInline } from "../../conf/hocon/render.ts";
import { formatPath, leavesOf } from "../../conf/tree.ts";

const page = Deno.readTextFileSync(new URL("../../docs/configuration.md", import.meta.url));
const rows = page.slice(page.indexOf("## Every key")).matchAll(/^\| `(.+?)` +\| `(.+?)` +\| \S/gm);
const documented = Array.from(rows, ([, key, value]) => `${key} = ${value}`);
const actual = Array.from(leavesOf(defaultsTree()), ([path, node]) => `${formatPath(path)} = ${renderInline(node)}`);

Deno.test("docs/configuration.md lists every key, with its default and its meaning", () => {
  assert.deepEqual(actual.filter((row) => !documented.includes(row)), []);
});

Deno.test("docs/configuration.md lists no key or default that the toolkit lacks", () => {
  assert.deepEqual(documented.filter((row) => !actual.includes(row)), []);
});
