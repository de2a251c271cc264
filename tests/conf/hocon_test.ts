import assert from "node:assert/strict";
import { Config } from "../../conf/mod.ts";
import { configError, read } from "./support.ts";

const VALUES: Record<string, [text: string, expected: object]> = {
  "a signed exponent": ["a = 1e+3, b = -.5, c = .5, d = 1e999", { a: 1000, b: -0.5, c: ".5", d: "1e999" }],
  "a number joins as written": ["v = 1.10, a = v${v}", { v: 1.1, a: "v1.10" }],
  "a slash is text and two start a comment": ["a = /x/y//z", { a: "/x/y" }],
  "extra closing quotes are text": ['a = """x"y""""', { a: 'x"y"' }],
  "a key may end the line": ["a\n=\n1", { a: 1 }],
  "a reference into the earlier value": ["a { b { c = 1 } }, a = ${a.b}", { a: { b: { c: 1 }, c: 1 } }],
  "a later scalar leaves the look-back alone": ["f { a { c = 1 } }, f = ${f.a}, f { a = 2 }", { f: { a: 2, c: 1 } }],
  "an optional self-reference vanishes": ["a = ${?a}, b = ${?b}x", { b: "x" }],
  "a sibling sees the final value": ["o { a = 1, b = ${o.a} }, o.a = 2", { o: { a: 2, b: 2 } }],
  "objects may refer to each other": [
    "x { a = ${y.d}, b = 1 }, x.b = 3, y { c = ${x.b}, d = 2 }, y.d = 4",
    { x: { a: 4, b: 3 }, y: { c: 3, d: 4 } },
  ],
  "+= on an inherited list": [
    "base.l += 1, d = ${base}, d { l += 2, l += 3 }",
    { base: { l: [1] }, d: { l: [1, 2, 3] } },
  ],
  "+= inside an object joined to its earlier value": ["a { l += 1 }, a = ${a} { l += 2 }", { a: { l: [1, 2] } }],
  "+= of the list itself": ["a = [1], a += ${a}", { a: [1, [1]] }],
  "a missing optional item is dropped": ["a = [1, ${?no}, 2], b = ${?no} [3]", { a: [1, 2], b: [3] }],
  "numbered keys join a list": ["o { 1 = b, 0 = a }, l = ${o} [c]", { o: { 0: "a", 1: "b" }, l: ["a", "b", "c"] }],
  "a scalar between objects stops the merge": ["n = 1, a { x = 1 }, a = ${n}, a { y = 2 }", { n: 1, a: { y: 2 } }],
  "a non-breaking space is kept inside a value, and is a space elsewhere": [
    "a\u00a0b\u00a0=\u00a0x\u00a0y\u202fz\u00a0",
    { "a b": "x\u00a0y\u202fz" },
  ],
  "an apostrophe and quoted curly quotes are text": ['a = it’s, b = "“x”"', { a: "it’s", b: "“x”" }],
  "escapes that are no path": [
    String.raw`a = "C:\\temp", b = "Q:\nA", c = ".\nNext", d = """C:\temp"""`,
    { a: "C:\\temp", b: "Q:\nA", c: ".\nNext", d: "C:\\temp" },
  ],
};

for (const [name, [text, expected]] of Object.entries(VALUES)) {
  Deno.test(`HOCON: ${name}`, () => assert.deepEqual(read(text), expected));
}

const ERRORS: Record<string, [text: string, ...parts: string[]]> = {
  "a decimal comma": ["test {\n  timefactor = 1,5\n}", "test.timefactor at inline config:2:18", "decimal comma"],
  "a decimal comma in a duration": ["a = 1,5 s\nb = 1", "a at inline config:1:7", "decimal comma"],
  "curly quotes": ["a = “x”", "a at inline config:1:5", "curly quote"],
  "a curly closing quote": ['a = "x”', "curly quote"],
  "curly quotes in an include": ["include “x”", "curly quote"],
  "a Windows path whose escapes are valid": [String.raw`a = "C:\temp\new"`, "a at inline config:1:8", "Windows path"],
  "a Windows path with one backslash forgotten": [String.raw`a = "C:\\logs\today"`, "Windows path"],
  "a relative Windows path": [String.raw`a = ".\bin"`, "Windows path"],
  "a network path": [String.raw`a = "\\nas\files"`, "Windows path"],
  "an invalid escape": [String.raw`a = "logs\App"`, "Windows path"],
  "an unquoted Windows path": [String.raw`a = C:\temp`, "Windows path"],
  "an unquoted URL": ["a = http://x", "found ':'", "double quotes"],
  "an invisible character": ["a\u200b = 1", "U+200B"],
  "a shell default": ["a = ${PORT:-80}", "set the key twice"],
  "an unclosed object": ["\na {\nb = 1", "'}' to close what line 2 opened", "found the end of the text"],
  "a place after triple quotes": ['a = """\n\n""" ]', "inline config:3:5"],
  "a list at the top": ["[1]", "top level"],
  "+= inside a list": ["a = [{ b += 1 }]", "inside a list"],
  "text after a list": ["a = [1] x", "expected a list", "found a string"],
  "a missing substitution": ["\na = ${b.c}", "a at inline config:2:5", "${b.c}"],
  "a cycle": ["a = ${b}, b = ${c}, c = ${a}", "${a} -> ${b} -> ${c} -> ${a}"],
  "a self-reference with nothing earlier": ["a = ${a}", "no earlier value"],
  "an object inside itself": ["a { b = ${a} }", "cycle"],
  "url()": ['include url("http://example.com/a.conf")', "url(…) is not supported"],
  "classpath()": ['include required(classpath("a.conf"))', "classpath(…) is not supported"],
  "a URL as a name": ['include "https://example.com/a.conf"', "not from a URL"],
};

for (const [name, [text, ...parts]] of Object.entries(ERRORS)) {
  Deno.test(`HOCON refuses ${name}`, () => assert.throws(() => read(text), configError(...parts)));
}

Deno.test("a substitution falls back to the environment, which a key or null blocks", () => {
  const env = { A: "env", B: "env", PORT: "80", list: "env" };
  assert.deepEqual(read("A = null, a = ${A}, b = ${B}, PORT = ${PORT}, list += 1, c = ${?toString}", env), {
    A: null,
    a: null,
    b: "env",
    PORT: "80",
    list: [1],
  });
});

Deno.test("+= adds up across fallbacks, also when one config is used twice", () => {
  const twice = Config.parse("l += a, l += b"), between = Config.parse("l += c");
  const config = twice.withFallback(between).withFallback(twice).withFallback(Config.parse("l = [z]"));
  assert.deepEqual(config.resolve().getStringList("l"), ["z", "a", "b", "c", "a", "b"]);
});

Deno.test("a null between objects stops the merge however the fallbacks are grouped", () => {
  const [top, middle, bottom] = ["a.x = 1", "a = null", "a.y = 2"].map((text) => Config.parse(text));
  assert.deepEqual(top.withFallback(middle).withFallback(bottom).toObject(), { a: { x: 1 } });
  assert.deepEqual(top.withFallback(middle.withFallback(bottom)).toObject(), { a: { x: 1 } });
});

Deno.test("__proto__ and constructor are ordinary keys", () => {
  const object = read("__proto__.polluted = 1, constructor.prototype.polluted = 2");
  assert.equal(JSON.stringify(object), '{"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":2}}}');
  assert.equal(Object.getPrototypeOf(object), Object.prototype);
  assert.equal(Config.fromObject(object).getNumber("__proto__.polluted"), 1);
  assert.equal(Config.parse("").hasPath("constructor"), false);
  assert.equal("polluted" in {}, false);
});

Deno.test("the typed getters accept a non-breaking space between a number and its unit", () => {
  const config = Config.parse("wait = 30\u00a0seconds, size = 2\u202fkB, waits = [1\u2007s]");
  const values = [config.getDuration("wait"), config.getBytes("size"), config.getDurationList("waits")];
  assert.deepEqual(values, [30_000, 2000, [1000]]);
});

Deno.test("a variable in place of a list is refused with the form that works", () => {
  const config = Config.parse("shop.web-hosts = ${HOSTS}").resolve({ env: { HOSTS: "[a, b]" } });
  assert.throws(
    () => config.getStringList("shop.web-hosts"),
    configError("HOSTS", 'CONFIG_FORCE_shop_web__hosts="[a, b]"'),
  );
});

Deno.test("an unknown option of Config warns once, with the nearest name", () => {
  const { warn } = console, warnings: string[] = [];
  console.warn = (text) => warnings.push(text);
  try {
    for (let i = 0; i < 2; i++) Config.parse("a = 1").resolve({ envs: {} } as object);
  } finally {
    console.warn = warn;
  }
  assert.deepEqual(warnings, ["Unknown option envs of resolve: did you mean env?"]);
});
