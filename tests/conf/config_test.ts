import assert from "node:assert/strict";
import { getChoice, getInteger, getPositiveDuration, invalidValue, stringListEntries } from "../../conf/internal.ts";
import { Config, type ConfigError } from "../../conf/mod.ts";
import { configError } from "./support.ts";

const holding = (value: string) => Config.parse(`a = ${value}`);

Deno.test("getters read each spelling of their type", () => {
  const spellings = {
    getString: { "1.10": "1.10", "true": "true", "9007199254740993": "9007199254740993" },
    getNumber: { '"3"': 3, '" -1.5e1 "': -15 },
    getBoolean: { on: true, yes: true, '"TRUE"': true, off: false, no: false, false: false },
    getDuration: { 250: 250, '"250"': 250, "1.1s": 1100, "2 minutes": 120_000, "500us": 0.5, "1 day": 86_400_000 },
    getBytes: { 10: 10, "1.001 kB": 1001, "1K": 1024, "1.5 MiB": 1_572_864, "2 gigabytes": 2e9, "1 kibibyte": 1024 },
    getStringList: { "[a, 1]": ["a", "1"], "{ 10 = c, 2 = b, 0 = a }": ["a", "b", "c"] },
    getNumberList: { '[1, "2"]': [1, 2] },
    getBooleanList: { "[on, false]": [true, false] },
    getDurationList: { "[1s, 5]": [1000, 5] },
    getValue: { null: null, "{ b = [1] }": { b: [1] } },
  };
  for (const [getter, cases] of Object.entries(spellings)) {
    for (const [text, expected] of Object.entries(cases)) {
      assert.deepEqual(holding(text)[getter as keyof typeof spellings]("a"), expected, `${getter} of ${text}`);
    }
  }
});

Deno.test("getters refuse what is not of their type", () => {
  const refused = {
    getString: ["null", "[]", "{}"],
    getNumber: ['""', "0x10", "3s", "Infinity", "true", "1 000"],
    getBoolean: ["1", "maybe"],
    getDuration: ["5 sec", "5S", "s", "1m 30s"],
    getBytes: ["-1", "1 KB", "9 EiB"],
    getStringList: ["a", "{ b = 1 }", "[[a]]"],
    getConfig: ["1"],
  };
  for (const [getter, texts] of Object.entries(refused)) {
    for (const text of texts) {
      assert.throws(() => holding(text)[getter as keyof typeof refused]("a"), configError("expected", "found"), text);
    }
  }
});

Deno.test("an error gives the place, the full key, what was expected and what was found", () => {
  const db = Config.parse("app.db {\n  size = many\n  ports = [1, x]\n}", { name: "app.conf" }).getConfig("app.db");
  assert.throws(() => db.getNumber("size"), (error: ConfigError) => {
    assert.equal(error.message, 'Cannot read app.db.size at app.conf:2:10: expected a number, found "many"');
    assert.deepEqual([error.key, error.origin?.line, error.origin?.column], ["app.db.size", 2, 10]);
    return true;
  });
  assert.throws(() => db.getNumberList("ports"), configError("app.db.ports[1] at app.conf:3:15"));
  assert.throws(() => db.getNumber("sise"), configError("app.db.sise", "missing", "Did you mean app.db.size?"));
  assert.throws(() => db.getNumber("size.max"), configError("expected an object that holds app.db.size.max"));
  assert.throws(() => holding('"1,5"').getNumber("a"), configError("decimal comma"));
  assert.throws(() => db.hasPath("a..b"), configError('"a..b" as a config path'));
});

Deno.test("keys, hasPath, quoted paths and lists of objects", () => {
  const config = Config.parse('hosts { "a.com" = 1, b = null }, nodes = [{ port = 1 }, { port = x }]');
  assert.deepEqual([config.keys(), config.keys("hosts")], [["hosts", "nodes"], ["a.com", "b"]]);
  assert.deepEqual(['hosts."a.com"', "hosts.b", "hosts.c.d"].map((path) => config.hasPath(path)), [true, false, false]);
  const [first, second] = config.getConfigList("nodes");
  assert.equal(first.getNumber("port"), 1);
  assert.throws(() => second.getNumber("port"), configError("nodes.1.port"));
});

Deno.test("an unresolved value says to call resolve", () => {
  const config = Config.parse("a = 1, o.b = ${a}");
  assert.equal(config.getNumber("a"), 1);
  for (const use of [() => config.getNumber("o.b"), () => config.getConfig("o"), () => config.toObject()]) {
    assert.throws(use, configError("call resolve()"));
  }
});

Deno.test("a value from the environment has the variable and the line as its origin", () => {
  const config = Config.parse("a = 1\na = ${?A}", { name: "x.conf" }).resolve({ env: { A: "2" } });
  assert.equal(`${config.origin("a")}`, "x.conf:2 (environment variable A)");
});

Deno.test("fromObject copies plain data and refuses the rest", () => {
  const data = { "a.b": "${c}", list: [1], gone: undefined, url: new URL("https://example.com/") };
  const config = Config.fromObject(data);
  data.list.push(2);
  (config.toObject().list as number[]).push(3);
  assert.deepEqual(config.resolve().toObject(), { "a.b": "${c}", list: [1], url: "https://example.com/" });
  const cyclic: Record<string, unknown> = {};
  cyclic.self = cyclic;
  assert.throws(() => Config.fromObject(cyclic), configError("self", "contains itself"));
  assert.throws(() => Config.fromObject({ a: { b: NaN } }), configError("a.b", "found NaN"));
  assert.throws(() => Config.fromObject({ a: new Map() }), configError("an instance of Map"));
  assert.throws(() => Config.fromObject([]), configError("found a list"));
});

Deno.test("each entry of a list keeps the line that listed it", () => {
  const config = Config.parse("\nl += c", { name: "top" }).withFallback(Config.parse("l = [a\nb]", { name: "low" }));
  const entries = stringListEntries(config.resolve(), "l").map(({ value, origin }) => `${value} ${origin}`);
  assert.deepEqual(entries, ["a low:1", "b low:2", "c top:2"]);
});

Deno.test("the checked getters accept their range and name it otherwise", () => {
  assert.equal(getInteger(holding('"4"'), "a", { min: 4, max: 4 }), 4);
  for (const text of ["0", "10", "1.5", "x"]) {
    assert.throws(() => getInteger(holding(text), "a", { min: 1, max: 9 }), configError("a whole number from 1 to 9"));
  }
  assert.equal(getChoice(holding("info"), "a", ["INFO", "OFF"]), "INFO");
  assert.throws(() => getChoice(holding("loud"), "a", ["INFO", "OFF"]), configError('one of INFO, OFF, found "loud"'));
  assert.equal(getPositiveDuration(holding("1s"), "a"), 1000);
  assert.throws(() => getPositiveDuration(holding("0s"), "a"), configError("a positive duration"));
  configError("b", "expected a port", "missing")(invalidValue(holding("1"), "b", "a port"));
});
