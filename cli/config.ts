import { Config, sectionOf } from "../conf/config.ts";
import { DEFAULTS_TEXT } from "../conf/defaults.ts";
import { parsePath } from "../conf/hocon/path.ts";
import { renderHocon, renderInline } from "../conf/hocon/render.ts";
import { loadConfig } from "../conf/load.ts";
import { treeToPlain } from "../conf/plain.ts";
import type { Node } from "../conf/tree.ts";
import { check } from "./check.ts";
import { explain } from "./explain.ts";
import { masked } from "./mask.ts";
import { parseArguments, printWarning, UsageError } from "./terminal.ts";

export const CONFIG_HELP = `Usage: troupe config [KEY] [options] [-Dkey=value...]

Prints the config that a system started here would get, or the part under KEY. Secrets are masked.

Options:
  --format FORMAT    hocon (the default), json or yaml
  --explain KEY      Show the value that each layer gives KEY, and which one won
  --check            Exit with 1 on an error, an unknown toolkit key or a value that the toolkit refuses
  --defaults         Print the toolkit's defaults, with their comments
  --profile NAME     Apply conf/NAME.conf, as TROUPE_PROFILE does
  --file FILE        Read FILE in place of conf/application.conf
  --reference FILE   Add a library's defaults; may be repeated
  -Dkey=value        Override a key
  -h, --help         Print this help

Under Deno it needs --allow-read and --allow-env.`;

const FORMATS = new Map<string, (node: Node) => string | Promise<string>>([
  ["hocon", (node) => node.kind === "object" ? renderHocon(node) : renderInline(node)],
  ["json", (node) => JSON.stringify(treeToPlain(node), null, 2)],
  ["yaml", async (node) => (await import("js-yaml")).dump(treeToPlain(node), { lineWidth: -1 }).replace(/\n$/, "")],
]);

export async function configCommand(args: string[]): Promise<void> {
  const isOverride = (argument: string) => /^-D.*=/s.test(argument);
  const { values, positionals: [key] } = parseArguments(args.filter((argument) => !isOverride(argument)), {
    format: { type: "string" },
    explain: { type: "string" },
    check: { type: "boolean" },
    defaults: { type: "boolean" },
    profile: { type: "string" },
    file: { type: "string" },
    reference: { type: "string", multiple: true },
  });
  const format = values.format?.toLowerCase() ?? "hocon", render = FORMATS.get(format);
  if (!render) throw new UsageError(`Cannot use --format ${values.format}: expected hocon, json or yaml`);
  const given = [...Object.keys(values).map((name) => `--${name}`), ...key === undefined ? [] : ["a KEY"]];
  refuseTogether(given, ["--check", "--explain"], ["--check", "--explain", "--defaults", "--format", "a KEY"]);
  refuseTogether([...given, ...args.some(isOverride) ? ["-D"] : []], ["--defaults"], [
    "--profile",
    "--file",
    "--reference",
    "-D",
  ]);

  if (values.defaults && format === "hocon" && key === undefined) return console.log(DEFAULTS_TEXT.trimEnd());
  const libraries = [];
  for (const file of values.reference ?? []) libraries.push({ reference: await Config.parseFile(file) });
  const loaded = await loadConfig(
    { configFile: values.file, libraries, ambient: !values.defaults },
    { profile: values.profile, args: args.filter(isOverride) },
  );
  if (values.check) return check(loaded);
  loaded.warnings.forEach(printWarning);
  if (values.explain !== undefined) return console.log(explain(loaded, values.explain));
  console.log(await render(masked(sectionOf(loaded.config).require(key), key === undefined ? [] : parsePath(key))));
}

function refuseTogether(given: string[], modes: string[], others: string[]): void {
  const mode = modes.find((one) => given.includes(one));
  const other = others.find((one) => one !== mode && given.includes(one));
  if (mode && other) throw new UsageError(`Cannot use ${mode} together with ${other}`);
}
