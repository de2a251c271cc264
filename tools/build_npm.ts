// Builds dist/, which package.json points at. npm runs this for `npm pack` and for an install from git.
import { fileURLToPath } from "node:url";

Deno.chdir(fileURLToPath(new URL("..", import.meta.url)));

function run(program: string, ...args: string[]): void {
  const { success, stderr } = new Deno.Command(program, { args }).outputSync();
  if (!success) throw new Error(`Cannot build dist/: ${program} failed\n${new TextDecoder().decode(stderr)}`);
}

try {
  Deno.removeSync("dist", { recursive: true });
} catch (error) {
  if (!(error instanceof Deno.errors.NotFound)) throw error;
}
Deno.mkdirSync("dist");

// Source maps would carry the path of the folder that the package was built in.
run(Deno.execPath(), "pack", "--allow-dirty", "--no-source-maps", "--output=dist/package.tgz");
run("tar", "-xzf", "dist/package.tgz", "-C", "dist", "--strip-components=1");

// npm takes the last three from the root.
for (const name of ["package.tgz", "package.json", "README.md", "LICENSE"]) Deno.removeSync(`dist/${name}`);

Deno.writeTextFileSync("dist/cli/mod.js", `#!/usr/bin/env node\n${Deno.readTextFileSync("dist/cli/mod.js")}`);
