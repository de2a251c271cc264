import assert from "node:assert/strict";
import { type ConfigOptions, type InternalConfigOptions, loadConfig } from "../../conf/load.ts";
import { Config } from "../../conf/mod.ts";
import { configError, folderWith } from "./support.ts";

const load = (options: ConfigOptions, internal?: InternalConfigOptions) =>
  loadConfig({ ambient: false, ...options }, internal);

/** Loads a library's reference under the config option. */
const layered = (reference: string, config: string) => load({ libraries: [{ reference }], config });

Deno.test("the defaults load with no warning", async () => {
  const { config, warnings } = await load({});
  assert.deepEqual([config.getDuration("test.single-expect-default"), warnings], [3000, []]);
});

Deno.test("layers merge before they resolve", async () => {
  assert.equal((await layered("a = 1, b = ${a}", "a = 2")).config.getNumber("b"), 2);
});

Deno.test("config in code is text, a Config or an object, and overrides lie above it", async () => {
  for (const config of ["test.timefactor = 2", Config.parse("test.timefactor = 2"), { "test.timefactor": 2 }]) {
    assert.equal((await load({ config })).config.getNumber("test.timefactor"), 2);
    const overridden = await load({ config }, { overrides: [undefined, { test: { timefactor: 3 } }] });
    assert.equal(overridden.config.getNumber("test.timefactor"), 3);
  }
  await assert.rejects(load({ config: "conf/app.conf" }), configError("configFile"));
});

Deno.test("arguments are strings, lists or additions", async () => {
  const args = ["-Debug", "-Da.uri=x://h?b=c", "-Da.host=[::1]", "-Dextensions=[A, B]", "-Dextensions+=C", "--x=1"];
  const { config } = await load({}, { args });
  assert.deepEqual(config.getValue("a"), { uri: "x://h?b=c", host: "[::1]" });
  assert.deepEqual(config.getStringList("extensions"), ["A", "B", "C"]);
  await assert.rejects(load({}, { args: ["-Da..b=1"] }), configError("argument -Da..b"));
});

Deno.test("a named file must exist, and may be in a format of the user's", async () => {
  using folder = folderWith({ "app.kv": "1", "staging.kv": "2" });
  await assert.rejects(load({ configFile: folder.at("absent.conf") }), configError("absent.conf", "does not exist"));
  const options = { configFile: folder.at("app.kv"), formats: { kv: (text: string) => ({ a: text }) } };
  assert.equal((await load(options)).config.getNumber("a"), 1);
  assert.equal((await load(options, { profile: "staging" })).config.getNumber("a"), 2);
  await assert.rejects(load(options, { profile: "../x" }), configError("not a path"));
});

Deno.test("a timefactor that is not a positive number is refused", async () => {
  for (const value of ["0", "-1", "fast", "null", "NaN", "Infinity", '""', "[1]"]) {
    await assert.rejects(
      load({ config: `akka.test.timefactor = ${value}` }),
      configError("test.timefactor at config option:1:24", "a positive number"),
    );
  }
});

Deno.test("the higher layer or later line wins, whichever spelling it uses", async () => {
  const spellings = ["test", "akka.test", "pekko.test", "akka.actor.testkit.typed", "pekko.actor.testkit.typed"];
  for (const low of spellings) {
    for (const high of spellings) {
      const [first, second] = [`${low}.timefactor = 2`, `${high}.timefactor = 3`];
      for (const { config, warnings } of [await layered(first, second), await layered("", `${first}\n${second}`)]) {
        const values = [low, high, "test"].map((spelling) => config.getNumber(`${spelling}.timefactor`));
        assert.deepEqual([values, warnings], [[3, 3, 3], []], `${low} under ${high}`);
      }
    }
  }
});

Deno.test("substitutions work in and on the Akka spelling", async () => {
  const { config } = await layered(
    "test.timefactor = 2, slow.filter-leeway = 9s",
    "akka.test.timefactor = ${akka.test.timefactor}0, a = ${akka.test.default-timeout}, pekko.test = ${slow}",
  );
  assert.deepEqual(["test.timefactor", "a", "test.filter-leeway"].map((key) => config.getString(key)), [
    "20",
    "5s",
    "9s",
  ]);
});

Deno.test("extension lists add up across spellings and libraries", async () => {
  const { config, warnings } = await load({
    libraries: [{ reference: "library-extensions += A" }, { reference: "pekko.actor.typed.library-extensions += B" }],
    config: "library-extensions += C, extensions = [D], akka.extensions = [E], akka.actor.typed.extensions = [F]",
  });
  assert.deepEqual(config.getStringList("library-extensions"), ["A", "C", "B"]);
  assert.deepEqual([config.getStringList("extensions"), warnings], [["D", "E", "F"], []]);
});

Deno.test("assigning library-extensions over a library's entries is refused", async () => {
  for (const config of ["library-extensions = [B]", "library-extensions = [], library-extensions += B"]) {
    await assert.rejects(layered("library-extensions += A", config), configError("config option:1", "Use +="));
  }
  const libraries = [{ reference: "library-extensions += A" }, { reference: { "library-extensions": ["B"] } }];
  await assert.rejects(load({ libraries }), configError("libraries[1].reference", "Use +="));
  const longForm = await layered("library-extensions = [A]", "library-extensions = ${library-extensions} [B]");
  assert.deepEqual(longForm.config.getStringList("library-extensions"), ["A", "B"]);
  const nothingLost = await layered("a = 1", "library-extensions = [B]");
  assert.deepEqual(nothingLost.config.getStringList("library-extensions"), ["B"]);
});

Deno.test("an unknown toolkit key warns and suggests the nearest", async () => {
  const suggestions = {
    "test.timefactr = 2": "test.timefactor",
    "akka.test.timefactr = 2": "akka.test.timefactor",
    "actor.timefactor = 2": "test.timefactor",
    "extentions = [A]": "extensions",
    "tset.timefactor = 2": "test",
    '"test.timefactor" = 2': "test.timefactor as nested keys, not as one key with dots",
  };
  for (const [config, meant] of Object.entries(suggestions)) {
    const { warnings } = await load({ config });
    assert.equal(warnings.length, 1, config);
    assert.ok(warnings[0].endsWith(` at config option:1. Did you mean ${meant}?`), warnings[0]);
  }
});

Deno.test("the application's keys, and those that a library declares, do not warn", async () => {
  const { warnings } = await layered("test.plugin.depth = 1", "test.plugin.depth = 2, text.size = 1, extension = txt");
  assert.deepEqual(warnings, []);
});

Deno.test("Akka keys that Troupe lacks give one warning between them", async () => {
  const { config, warnings, unknownKeys } = await load({
    config: `akka {
      loggers = ["akka.event.slf4j.Slf4jLogger"], loglevel = DEBUG, actor.provider = cluster
      remote.artery.canonical { hostname = localhost, port = 2551 }, cluster.role {}
    }`,
  });
  assert.deepEqual([config.getString("loglevel"), warnings.length, unknownKeys], ["DEBUG", 1, []]);
  assert.match(warnings[0], /akka\.loggers, .* and 2 more$/);
});
