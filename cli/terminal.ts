import process from "node:process";
import { parseArgs, type ParseArgsConfig } from "node:util";
import { nearest } from "../conf/nearest.ts";
import { maskSecrets } from "../conf/secrets.ts";

/** A failure whose message is all that the user needs. The exit code is 1. */
export class CommandError extends Error {}

/** Wrong arguments. The exit code is 2. */
export class UsageError extends CommandError {}

type Options = NonNullable<ParseArgsConfig["options"]>;
type Parsed<T extends Options> = ReturnType<typeof parseArgs<{ options: T; allowPositionals: true }>>;

/** Parses options and at most one other argument. */
export function parseArguments<const T extends Options>(args: string[], options: T): Parsed<T> {
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind !== "option") continue;
    if (!Object.hasOwn(options, token.name)) {
      if (token.name === "D") throw new UsageError("Cannot use -D like that: write -Dkey=value, with no space");
      const meant = nearest(token.name, Object.keys(options));
      throw new UsageError(`Cannot use ${token.rawName}: no such option${meant ? `. Did you mean --${meant}?` : ""}`);
    }
    const given = token.value !== undefined && (token.inlineValue || !token.value.startsWith("-"));
    if (given !== (options[token.name].type === "string")) {
      throw new UsageError(`Cannot use ${token.rawName}: it ${given ? "takes no" : "needs a"} value`);
    }
  }
  const parsed = parseArgs({ args, options, allowPositionals: true });
  if (parsed.positionals.length > 1) throw new UsageError(`Cannot use "${parsed.positionals[1]}": too many arguments`);
  return parsed;
}

/** Masked, as a message may quote an argument. */
export function printError(message: string): void {
  console.error(`${paint("error", 31)}: ${maskSecrets(message)}`);
}

export function printWarning(message: string): void {
  console.error(`${paint("warning", 33)}: ${message}`);
}

function paint(text: string, colour: number): string {
  const plain = typeof Deno === "undefined" ? process.env.NO_COLOR || process.env.TERM === "dumb" : Deno.noColor;
  return plain || !process.stderr.isTTY ? text : `\x1b[1;${colour}m${text}\x1b[0m`;
}
