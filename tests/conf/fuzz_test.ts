import assert from "node:assert/strict";
import * as fc from "fast-check";
import { sectionOf } from "../../conf/config.ts";
import { decodeText } from "../../conf/formats/decode.ts";
import { parseProperties } from "../../conf/formats/properties.ts";
import { parseYaml } from "../../conf/formats/yaml.ts";
import { renderHocon } from "../../conf/hocon/render.ts";
import { loadConfig } from "../../conf/load.ts";
import { Config, ConfigError } from "../../conf/mod.ts";
import { read } from "./support.ts";

const RUNS = { seed: 20, numRuns: Number(Deno.env.get("TROUPE_FUZZ_RUNS") ?? 1000) };

const textOf = (words: string[]) =>
  fc.array(
    fc.oneof({ arbitrary: fc.constantFrom(...words), weight: 20 }, fc.string({ unit: "binary", maxLength: 2 })),
    {
      maxLength: 16,
    },
  ).map((parts) => parts.join(""));

/** Valid HOCON over a few keys, so that overrides, cycles and self-references are common. */
function documentOver(...keys: string[]) {
  const key = fc.constantFrom(...keys);
  const { fields } = fc.letrec<{ part: string; fields: string }>((tie) => ({
    part: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom("1", "x", "null", "[]", "{}"),
      key.map((path) => `\${${path}}`),
      key.map((path) => `\${?${path}}`),
      tie("part").map((item) => `[${item}]`),
      tie("fields").map((body) => `{${body}}`),
    ),
    fields: fc.array(
      fc.tuple(key, fc.constantFrom("=", "=", "+="), fc.array(tie("part"), { minLength: 1, maxLength: 2 })),
      { maxLength: 4 },
    ).map((all) => all.map(([path, separator, parts]) => `${path} ${separator} ${parts.join(" ")}`).join("\n")),
  }));
  return fields;
}

function fuzz<T>(name: string, input: fc.Arbitrary<T>, use: (input: T) => unknown) {
  Deno.test(`${name} gives a value or a ConfigError`, async () => {
    const seen = new Set<string>();
    const property = fc.asyncProperty(input, async (one) => {
      try {
        await use(one);
        seen.add("value");
      } catch (error) {
        if (!(error instanceof ConfigError)) throw error;
        seen.add("error");
      }
    });
    await fc.assert(property, RUNS);
    assert.deepEqual([...seen].sort(), ["error", "value"]);
  });
}

const PUNCTUATION = [...'ab1.-=:,{}[]"\\#/$?“ \n'];
fuzz("any HOCON text", textOf([...PUNCTUATION, "${", "+=", '"""', "include ", "required(", ")", "a="]), read);
fuzz("any web of substitutions", documentOver("a", "b", "a.a", "a.b", "b.0"), read);
fuzz(
  "any pair of layers in any spelling",
  fc.tuple(
    ...[0, 1].map(() => documentOver("akka", "akka.test", "test", "test.runs", "extensions", "akka.extensions")),
  ),
  ([reference, config]) => loadConfig({ libraries: [{ reference }], config, ambient: false }),
);
fuzz(
  "any YAML text",
  textOf([...PUNCTUATION, "a: ", "- ", "&a ", "*a", "<<: ", "!!set ", "? ", "---\n", "|", ".inf"]),
  (text) => parseYaml(text, { name: "fuzz" }),
);
fuzz("any properties text", textOf([...PUNCTUATION, "\\u"]), (text) => parseProperties(text, { name: "fuzz" }));
fuzz(
  "any bytes",
  fc.uint8Array({ maxLength: 12 }),
  (bytes) => read(decodeText(bytes, () => new ConfigError("undecodable"))),
);

const data = fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3 })).map((one) => JSON.parse(JSON.stringify(one)));

Deno.test("JSON reads as JSON.parse reads it", async () => {
  await fc.assert(fc.property(data, (one) => assert.deepEqual(read(JSON.stringify(one, null, 1)), one)), {
    ...RUNS,
    numRuns: 200,
  });
});

Deno.test("rendered HOCON reads back as the same values", async () => {
  const awkward = textOf(["C:", "\t", "\\", "emp", "include", "true", "1", "e", "s", " ", ".", "//", "“", "${a}"]);
  const input = fc.oneof(data, fc.dictionary(awkward, awkward, { noNullPrototype: true }));
  const render = (one: object) => renderHocon(sectionOf(Config.fromObject(one)).root);
  await fc.assert(fc.property(input, (one) => assert.deepEqual(read(render(one)), one)), { ...RUNS, numRuns: 300 });
});
