// `deno task pack [FILE]` builds the npm tarball.
//
// `deno pack` warns "Could not generate types" for every module that no public type refers to, and in the same words
// when public types are really missing (denoland/deno#36829). So this runs it quietly and checks the types itself.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import manifest from "../deno.json" with { type: "json" };

export const ROOT = fileURLToPath(new URL("..", import.meta.url));

function run(program: string, ...args: string[]): void {
  const { success, stderr } = new Deno.Command(program, { args, cwd: ROOT }).outputSync();
  if (!success) throw new Error(`Cannot build the package: ${program} failed\n${new TextDecoder().decode(stderr)}`);
}

/** The declaration files that `entries` lead to, and that the unpacked package in `folder` lacks. */
export function missingDeclarations(folder: string, entries: string[]): string[] {
  const declarationOf = (file: string) => file.replace(/(\.d)?\.[jt]s$/, ".d.ts");
  const needed = new Set(entries.map((entry) => declarationOf(join(folder, entry))));
  for (const file of needed) {
    if (!existsSync(file)) continue;
    const code = readFileSync(file, "utf8").replace(/\/\*[^]*?\*\//g, "");
    for (const [, target] of code.matchAll(/(?:from |import\()"(\.[^"]+)"/g)) {
      needed.add(declarationOf(join(dirname(file), target)));
    }
  }
  return [...needed].filter((file) => !existsSync(file)).map((file) => relative(folder, file));
}

/** Writes the tarball, and unpacks it into `folder`, which must exist. */
export function pack(tarball: string, folder: string): void {
  // Source maps would carry the path of the folder that the package was built in.
  run(Deno.execPath(), "pack", "--quiet", "--allow-dirty", "--no-source-maps", `--output=${tarball}`);
  run("tar", "-xzf", tarball, "-C", folder, "--strip-components=1");
  const missing = missingDeclarations(folder, Object.values(manifest.exports));
  if (missing.length === 0) return;
  Deno.removeSync(tarball);
  throw new Error(`Cannot build the package: it lacks ${missing.join(", ")}. "deno publish --dry-run" says why`);
}

if (import.meta.main) {
  const tarball = resolve(Deno.env.get("INIT_CWD") ?? ".", Deno.args[0] ?? "troupe.tgz");
  const folder = Deno.makeTempDirSync();
  try {
    pack(tarball, folder);
    console.log(`Wrote ${tarball}`);
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
