/**
 * The command line: `config` shows, explains and checks a project's config, and `init` starts a project.
 * Run it with `--help` for the options.
 *
 * @module
 */
import fs from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { ConfigError } from "../conf/mod.ts";
import { nearest } from "../conf/nearest.ts";
import { CONFIG_HELP, configCommand } from "./config.ts";
import { init, INIT_HELP } from "./init.ts";
import { CommandError, printError, UsageError } from "./terminal.ts";

const COMMANDS = new Map([
  ["config", { run: configCommand, help: CONFIG_HELP }],
  ["init", { run: init, help: INIT_HELP }],
]);

const HELP = `Usage: troupe <command> [options]

Commands:
  config   Print, explain or check the config of the project in the working directory
  init     Write conf/ and a first test, overwriting nothing

"troupe <command> --help" lists a command's options.
The exit code is 0 for success, 1 for a failure and 2 for wrong usage.`;

/** Runs the command line with `args`, and returns its exit code. */
export async function main(args: readonly string[]): Promise<number> {
  // `deno task config -- --check` passes the "--" on.
  const [name, ...rest] = args.filter((argument) => argument !== "--");
  const command = COMMANDS.get(name === "help" ? rest[0] : name);
  try {
    if (name === "help" || args.includes("--help") || args.includes("-h")) console.log(command?.help ?? HELP);
    else if (command) await command.run(rest);
    else if (name === undefined) throw new UsageError(`Cannot run without a command: expected config or init`);
    else {
      const meant = nearest(name, COMMANDS.keys());
      throw new UsageError(`Cannot run "${name}": ${meant ? `did you mean ${meant}?` : "expected config or init"}`);
    }
    return 0;
  } catch (error) {
    if (!(error instanceof ConfigError || error instanceof CommandError)) throw error;
    printError(error.message);
    if (!(error instanceof UsageError)) return 1;
    console.error(`\n${command ? `"troupe ${name} --help" lists the options.` : HELP}`);
    return 2;
  }
}

// Node 20 has no import.meta.main.
function isEntryPoint(): boolean {
  if (typeof Deno !== "undefined") return import.meta.main;
  const script = process.argv[1];
  return script !== undefined && fs.existsSync(script) && fs.realpathSync(script) === fileURLToPath(import.meta.url);
}

if (isEntryPoint()) process.exitCode = await main(process.argv.slice(2));
