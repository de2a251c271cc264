import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Config, ConfigError } from "../../conf/mod.ts";

export const read = (text: string, env: Record<string, string> = {}) => Config.parse(text).resolve({ env }).toObject();

/** A check for `assert.throws` and `assert.rejects`: a ConfigError whose message has every one of `parts`. */
export function configError(...parts: string[]) {
  return (error: unknown) => {
    assert.ok(error instanceof ConfigError, `not a ConfigError: ${error}`);
    for (const part of parts) assert.ok(error.message.includes(part), `no "${part}" in: ${error.message}`);
    return true;
  };
}

/** A temporary folder with these files, removed at the end of a `using` block. */
export function folderWith(files: Record<string, string | Uint8Array> = {}) {
  const root = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "troupe-conf-" }));
  const at = (name: string) => join(root, name);
  for (const [name, content] of Object.entries(files)) {
    Deno.mkdirSync(dirname(at(name)), { recursive: true });
    Deno.writeFileSync(at(name), typeof content === "string" ? new TextEncoder().encode(content) : content);
  }
  return {
    root,
    at,
    read: async (name: string) => (await Config.parseFile(at(name))).resolve({ env: {} }).toObject(),
    [Symbol.dispose]: () => Deno.removeSync(root, { recursive: true }),
  };
}

/** Runs Deno in `cwd` with none of this process's config variables. A URL among `args` is passed as a path. */
export async function runDeno(cwd: string, args: (string | URL)[], env: Record<string, string> = {}) {
  const inherited = Object.entries(Deno.env.toObject()).filter(([name]) => !/^(CI$|TROUPE_|CONFIG_FORCE_)/.test(name));
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: args.map((argument) => argument instanceof URL ? fileURLToPath(argument) : argument),
    cwd,
    clearEnv: true,
    env: { ...Object.fromEntries(inherited), NO_COLOR: "1", ...env },
    stdin: "null",
  }).output();
  return { code, stdout: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
}
