import { runDeno } from "../conf/support.ts";

export const CLI = new URL("../../cli/mod.ts", import.meta.url);

/** Runs the command line in `cwd`. `line` is split at its spaces. */
export function troupe(cwd: string, line: string, env: Record<string, string> = {}) {
  return runDeno(cwd, ["run", "-R", "-W", "-E", CLI, ...line.split(" ").filter(Boolean)], env);
}
