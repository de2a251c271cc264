import assert from "node:assert/strict";
import { LIMITS } from "../../conf/limits.ts";
import { Config } from "../../conf/mod.ts";
import { configError, folderWith, read, runDeno } from "./support.ts";

const lines = (count: number, line: (i: number) => string) =>
  Array.from({ length: count }, (_, i) => line(i)).join("\n");
const filesOf = (count: number, text: (i: number) => string) =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`${i}.conf`, text(i)]));

Deno.test("10,000 additions to one key are read in order, however they are written", () => {
  const expected = Array.from({ length: 10_000 }, (_, i) => i);
  for (const line of [(i: number) => `o.a += ${i}`, (i: number) => `o { a = \${?o.a} [${i}] }`]) {
    assert.deepEqual(read(lines(10_000, line)), { o: { a: expected } });
  }
});

Deno.test("a 5 MB text is read", () => {
  const text = lines(50_000, (i) => `section${i % 100}.key${i} = "${"x".repeat(80)}${i}"`);
  assert.ok(text.length > 5e6);
  assert.ok(Config.parse(text).getString("section99.key49999").endsWith("x49999"));
});

Deno.test("nesting is accepted up to the limit and refused past it, in every format", async () => {
  assert.ok(Config.parse(`${"a.".repeat(LIMITS.nesting - 1)}a = 1`).hasPath("a.a"));
  const many = 100_000;
  const files = {
    "list.conf": `a = ${"[".repeat(many)}`,
    "object.conf": "a {".repeat(many),
    "path.conf": `${"a.".repeat(many)}a = 1`,
    "substituted.conf": `a0 = 1\n${lines(200, (i) => `a${i + 1} = [\${a${i}}]`)}`,
    "a.json": '{"a":'.repeat(many),
    "a.yaml": `a: ${"[".repeat(many)}`,
    "a.properties": `${"a.".repeat(many)}a = 1`,
  };
  using folder = folderWith(files);
  for (const name of Object.keys(files)) await assert.rejects(folder.read(name), configError(name, "nest"));
  const deep = JSON.parse(`${'{"a":'.repeat(2000)}1${"}".repeat(2000)}`);
  assert.throws(() => Config.fromObject(deep), configError("nested deeper"));
});

Deno.test("substitutions and YAML aliases that multiply are refused", async () => {
  const doublings = [(r: string) => r + r, (r: string) => `[${r}, ${r}]`, (r: string) => `{ x = ${r}, y = ${r} }`];
  for (const double of doublings) {
    const text = `a0 = x\n${lines(60, (i) => `a${i + 1} = ${double(`\${a${i}}`)}`)}`;
    assert.throws(() => read(text), configError("expands past the limit"));
  }
  assert.throws(() => read(`a = []\n${lines(60, () => "a = ${a} ${a}")}`), configError("expands past the limit"));
  const longKey = `a0.${"k".repeat(1e6)} = 1\n${lines(10, (i) => `a${i + 1} = [\${a${i}}, \${a${i}}]`)}`;
  assert.throws(() => read(longKey), configError("expands past the limit"));
  using folder = folderWith({ "a.yaml": `a0: &a0 [x]\n${lines(60, (i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`)}` });
  await assert.rejects(folder.read("a.yaml"), configError("expands past the limit"));
});

Deno.test("a chain of substitutions is refused before the stack overflows", () => {
  const chain = (length: number) => `${lines(length, (i) => `a${i} = \${a${i + 1}}`)}\na${length} = 1`;
  assert.equal(read(chain(900)).a0, 1);
  assert.throws(() => read(chain(5000)), configError("chain deeper than the limit"));
});

Deno.test("a file past the size limit is refused", async () => {
  using folder = folderWith({ "a.conf": "" });
  Deno.truncateSync(folder.at("a.conf"), LIMITS.bytes + 1);
  await assert.rejects(folder.read("a.conf"), configError("16 MiB"));
  assert.throws(() => Config.parse(" ".repeat(LIMITS.bytes + 1)), configError("16 MiB"));
});

Deno.test("includes that nest too deep, or multiply, are refused", async () => {
  using deep = folderWith(filesOf(40, (i) => `include "${i + 1}.conf"`));
  await assert.rejects(deep.read("0.conf"), configError("limit of 32"));
  assert.deepEqual(await deep.read("7.conf"), {});
  using wide = folderWith(filesOf(30, (i) => `include "${i + 1}.conf"\n`.repeat(2)));
  await assert.rejects(wide.read("0.conf"), configError("1000 included files"));
});

Deno.test("too many values are refused within a heap of 256 MB, in every format and across includes", async () => {
  const list = (item: string, count = LIMITS.values + 1000) => `[${`${item},`.repeat(count)}1]`;
  using folder = folderWith({
    "list.json": `{"a": ${list("[]")}}`,
    "paths.conf": `${"a.".repeat(90)}a = 1\n`.repeat(60_000),
    "flow.yaml": `a: ${list("1")}`,
    "block.yaml": `a:\n${"-\n".repeat(LIMITS.values + 1000)}`,
    "paths.properties": `${"a.".repeat(90)}a=1\n`.repeat(60_000),
    "includes.conf": 'a { include "half.conf" }\nb { include "half.conf" }',
    "half.conf": `a = ${list("1", LIMITS.values / 2)}`,
    "read.js": `
      import { Config } from ${JSON.stringify(import.meta.resolve("../../conf/mod.ts"))};
      for (const file of Deno.args) await Config.parseFile(file).catch(({ message }) => console.log(message));
      try { Config.fromObject({ a: Array(${
      LIMITS.values + 1
    }).fill(1) }); } catch ({ message }) { console.log(message); }`,
  });
  const files = ["list.json", "paths.conf", "flow.yaml", "block.yaml", "paths.properties", "includes.conf"];
  const flags = ["-R", "--v8-flags=--max-old-space-size=256", `--config=${import.meta.dirname}/../../deno.json`];
  const { stdout, stderr } = await runDeno(folder.root, ["run", ...flags, "read.js", ...files]);
  assert.equal(stdout.match(/past the limit of 5 million values/g)?.length, files.length + 1, stdout + stderr);
});

Deno.test("commas and dashes inside YAML text do not count as values", async () => {
  const commas = ",".repeat(LIMITS.values + 1000);
  using folder = folderWith({ "a.yaml": `a: "[${commas}"\nb: x[${commas}\nc: |\n  [${commas}\nd: 1` });
  assert.equal((await folder.read("a.yaml")).d, 1);
});
