import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { pathToFileURL } from "node:url";
import { Config } from "../../conf/mod.ts";
import { configError, folderWith } from "./support.ts";

const SAMPLES = {
  conf: 'app {\n  name = café €\n  note = """a\nb"""\n}\n',
  json: '{\n  "app": { "name": "café €", "note": "a\\nb" }\n}\n',
  yaml: "app:\n  name: café €\n  note: |-\n    a\n    b\n",
  properties: "app.name = café €\napp.note = a\\n\\\n  b\n",
};
const SAVED: Record<string, (text: string) => Uint8Array | string> = {
  "UTF-8": (text) => text,
  "UTF-8 with a BOM": (text) => `\ufeff${text}`,
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "UTF-16 without a BOM": (text) => Buffer.from(text, "utf16le"),
  "Windows-1252": (text) => Buffer.from(text.replace("€", "\x80"), "latin1"),
  "CRLF": (text) => text.replaceAll("\n", "\r\n"),
  "non-breaking spaces": (text) => text.replace(/^ +|(?<=[:=]) /gm, (spaces) => "\u00a0".repeat(spaces.length)),
};

for (const [form, save] of Object.entries(SAVED)) {
  Deno.test(`every format reads the same when saved with ${form}`, async () => {
    for (const [extension, text] of Object.entries(SAMPLES)) {
      using folder = folderWith({ [`a.${extension}`]: save(text) });
      assert.deepEqual(await folder.read(`a.${extension}`), { app: { name: "café €", note: "a\nb" } }, extension);
    }
  });
}

Deno.test("every format knows the file and line of a value", async () => {
  for (const [extension, text] of Object.entries(SAMPLES)) {
    using folder = folderWith({ [`a.${extension}`]: `\n${text}` });
    const { file, line } = (await Config.parseFile(pathToFileURL(folder.at(`a.${extension}`)))).origin("app.name");
    assert.deepEqual([file, line], [folder.at(`a.${extension}`), extension === "properties" ? 2 : 3]);
  }
});

Deno.test("a file that cannot be read, or would be misread, is refused with the cause", async () => {
  const cases: Record<string, [string | Uint8Array, ...string[]]> = {
    "binary.conf": [new Uint8Array([1, 2, 0, 3]), "Save it as UTF-8"],
    "cyrillic.conf": [Buffer.from("\na = \xcc\xee\xf1\xea\xe2\xe0", "latin1"), "line 2 is not UTF-8"],
    "mixed.conf": [Buffer.concat([Buffer.from("a = é"), Buffer.from([0xe9])]), "line 1 is not UTF-8"],
    "typo.json": ['{"a": tru}', "typo.json:1:7", "JSON value"],
    "substitution.json": ['{"a": ${b}}', "found '$'"],
    "broken.yaml": ["a: 1\na: 2", "broken.yaml:2:", "duplicate"],
    "two.yaml": ["a: 1\n---\nb: 2", "one YAML document"],
    "list.yaml": ["- 1", "top level"],
    "curly.yaml": ["a: “x”", "a at", "curly quote"],
    "path.yaml": [String.raw`a: "C:\temp"`, "Windows path"],
    "path.properties": [String.raw`a = C:\Users`, "Windows path"],
    "escape.properties": [String.raw`a = \u12`, "hexadecimal"],
  };
  for (const [name, [content, ...parts]] of Object.entries(cases)) {
    using folder = folderWith({ [name]: content });
    await assert.rejects(folder.read(name), configError(name, ...parts));
  }
  using folder = folderWith({ "sub/a.conf": "" });
  await assert.rejects(folder.read("absent.conf"), configError("absent.conf", "does not exist"));
  await assert.rejects(folder.read("sub"), configError("is a folder"));
});

Deno.test("YAML has aliases and merge keys, and keeps a number's text", async () => {
  using folder = folderWith({
    "a.yml": "base: &b { x: 1 }\nd: { <<: *b, on: no }\nv: 1.10\n__proto__: p",
    "text.yaml": 'a: "b:\u00a0c"',
    "empty.yaml": "# nothing\n",
  });
  const config = await Config.parseFile(folder.at("a.yml"));
  assert.deepEqual(config.getValue("d"), { x: 1, on: "no" });
  assert.deepEqual([config.getString("v"), config.getString("__proto__")], ["1.10", "p"]);
  assert.deepEqual(await folder.read("text.yaml"), { a: "b:\u00a0c" });
  assert.deepEqual(await folder.read("empty.yaml"), {});
});

Deno.test("properties are strings, and an object wins over a string at the same key", async () => {
  using folder = folderWith({ "a.properties": "! note\na.b:1\na=lost\nkey\\ one two \\u00e9\nempty\na.b 2" });
  assert.deepEqual(await folder.read("a.properties"), { a: { b: "2" }, "key one": "two é", empty: "" });
});

Deno.test("an include without an extension merges every format, and HOCON wins", async () => {
  using folder = folderWith({
    "main.conf": 'include required("sub/x")',
    "sub/x.conf": 'a = conf, include file("y.local")',
    "sub/x.json": '{"a": "json", "b": "json"}',
    "sub/x.yaml": "b: yaml\nc: yaml",
    "sub/x.properties": "c=properties\nd=properties",
    "sub/y.local": "e = beside",
  });
  assert.deepEqual(await folder.read("main.conf"), { a: "conf", b: "json", c: "yaml", d: "properties", e: "beside" });
});

Deno.test("an included file's substitutions look beside the include first, then at the root", async () => {
  using folder = folderWith({
    "main.conf": 'x = root, y = root, l = [root], o { x = near, include "part.conf" }',
    "part.conf": "a = ${x}, b = ${y}, l += 1",
  });
  assert.deepEqual((await folder.read("main.conf")).o, { x: "near", a: "near", b: "root", l: [1] });
});

Deno.test("a bad include names the line that has it", async () => {
  using folder = folderWith({
    "a.conf": 'include "b.conf"',
    "b.conf": '\ninclude "a.conf"',
    "c.conf": '\n\ninclude required(file("absent"))',
  });
  await assert.rejects(folder.read("a.conf"), configError("cycle", "b.conf:2:1"));
  await assert.rejects(folder.read("c.conf"), configError("absent", "required", "c.conf:3:1"));
});

Deno.test("Config.parse includes YAML only through formats, even once the parser has loaded", async () => {
  using folder = folderWith({ "a.yml": "a: 1" });
  assert.deepEqual(await folder.read("a.yml"), { a: 1 });
  const text = `include ${JSON.stringify(folder.at("a.yml"))}`;
  assert.throws(() => Config.parse(text), configError("synchronous", "Config.parseFile", "formats"));
  assert.deepEqual(Config.parse(text, { formats: { yaml: (text) => ({ text }) } }).toObject(), { text: "a: 1" });
});

Deno.test("slips that would be valid syntax are refused with their cause, in each format", async () => {
  const slips = {
    "flow.yaml": ["test: { timefactor: 1,5 }", "test.timefactor", "decimal comma"],
    "drive.properties": ["dir=C:\\\nuser=ann", "dir", "single backslash"],
    "variable.conf": ['dir = "%TEMP%\\bin"', "dir", "single backslash"],
  };
  using folder = folderWith({
    ...Object.fromEntries(Object.entries(slips).map(([name, [text]]) => [name, text])),
    "numbers.yaml": "a: { 1: 5,2: 6 }\nb: [1,5]",
  });
  for (const [name, [, ...parts]] of Object.entries(slips)) {
    await assert.rejects(folder.read(name), configError(`${name}:1`, ...parts));
  }
  assert.deepEqual(await folder.read("numbers.yaml"), { a: { 1: 5, 2: 6 }, b: [1, 5] });
});

Deno.test("Chinese, Japanese and Korean code pages are refused, also for one short word", async () => {
  const words = {
    "CP949 서울": "bcadbfef",
    "CP949 집": "c1fd",
    "GBK 北京": "b1b1bea9",
    "GBK 中": "d6d0",
    "GBK A型": "41d0cd",
    "Big5 台北": "a578a55f",
    "Shift_JIS 東京": "938c8b9e",
    "Shift_JIS 山田": "8e529363",
    "EUC-JP 東京": "c5ecb5fe",
    "ISO-2022-JP 東京": "1b2442456c357e1b2842",
  };
  for (const [name, hex] of Object.entries(words)) {
    const bytes = Buffer.concat([Buffer.from("a = 1\ncity = "), Buffer.from(hex, "hex"), Buffer.from("\n")]);
    using folder = folderWith({ "a.properties": bytes });
    await assert.rejects(folder.read("a.properties"), configError("line 2 is not UTF-8"), name);
  }
});

Deno.test("Western words in Windows-1252 are read, although their bytes are valid in an East Asian code page", async () => {
  for (const word of ["Zürich", "Größe", "configuração", "ÉCOLE", "mañana", "20 °C", "£5", "ÄÖÜ", "MaxMüller", "Öl"]) {
    using folder = folderWith({ "a.conf": Buffer.from(`a = "${word}"`, "latin1") });
    assert.deepEqual(await folder.read("a.conf"), { a: word });
  }
});

Deno.test("a YAML number keeps its spelling as a key, and through aliases and merges", async () => {
  using folder = folderWith({
    "a.yaml": `
      version: &version 1.10
      first: &first { code: 007, nested: { id: 0x1F } }
      second: &second { code: 08.0, only: 1e3, via: *version }
      alias: *version
      list: [*version]
      merged: { <<: [*first, *second], only: 2.50 }
      keys: { 1.10: 3.0, 007: b }`,
  });
  const config = await Config.parseFile(folder.at("a.yaml"));
  const paths = ["alias", "merged.code", "merged.nested.id", "merged.only", "merged.via", 'keys."1.10"'];
  assert.deepEqual(paths.map((path) => config.getString(path)), ["1.10", "007", "0x1F", "2.50", "1.10", "3.0"]);
  assert.deepEqual([config.getStringList("list"), config.keys("keys")], [["1.10"], ["1.10", "007"]]);
});
