import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const DENO = Deno.execPath();

export const readProjectFile = (path: string) => readFileSync(join(ROOT, path), "utf8");

/** The files below `folder`, relative to it, sorted, and with forward slashes. */
export function filesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true }).map((file) => `${file}`.replaceAll("\\", "/"))
    .filter((file) => Deno.statSync(join(folder, file)).isFile).sort();
}

/** A user's project, by file name. */
export function consumerFiles(): Record<string, string> {
  const folder = "tests/package/consumer";
  return Object.fromEntries(filesIn(join(ROOT, folder)).map((file) => [file, readProjectFile(`${folder}/${file}`)]));
}

/**
 * Runs a command as a user would, with none of this process's config variables, and returns all that it printed.
 * It must end with 0 before `timeout` (ms).
 */
export async function run(
  cwd: string,
  [program, ...args]: string[],
  { env = {}, timeout = 300_000 }: { env?: Record<string, string>; timeout?: number } = {},
): Promise<string> {
  const inherited = Object.entries(Deno.env.toObject())
    .filter(([name]) => !/^(CI$|TROUPE_|CONFIG_FORCE_|DENO_COVERAGE_DIR$)/.test(name));
  const child = new Deno.Command(program, {
    args,
    cwd,
    clearEnv: true,
    env: { ...Object.fromEntries(inherited), NO_COLOR: "1", ...env },
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const timer = setTimeout(() => child.kill("SIGKILL"), timeout);
  const { code, signal, stdout, stderr } = await child.output().finally(() => clearTimeout(timer));
  const output = new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
  const ending = signal === "SIGKILL" ? `was killed (its limit is ${timeout} ms)` : `ended with ${code}`;
  assert.ok(code === 0, `${[program, ...args].join(" ")} ${ending}:\n${output}`);
  return output;
}

/** `deno test` also succeeds when a file defines no test. */
export function assertTestsRan(output: string): void {
  assert.match(output, /^ok \| [1-9]\d* passed( \(\d+ steps?\))? \| 0 failed \(/m);
}

/** A package holds the modules, its manifest, the licence and the README. */
export function assertOnlyWhatUsersNeed(files: string[]): void {
  const module = /^(dist\/)?(mod|(actor|cli|conf|extensions|testkit)\/.*)\.(js|ts|d\.ts)$/;
  const others = files.filter((file) => !module.test(file) || /[._]test\./.test(file));
  assert.deepEqual(others.filter((file) => !/^(deno|package)\.json$/.test(file)).sort(), ["LICENSE", "README.md"]);
}
