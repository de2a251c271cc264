// Builds dist/, which package.json points at. npm runs this for `npm pack` and for an install from git.
import { mkdirSync, rmSync } from "node:fs";
import { pack, ROOT } from "./pack.ts";

Deno.chdir(ROOT);
rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
pack("dist/package.tgz", "dist");

// npm takes the last three from the root.
for (const name of ["package.tgz", "package.json", "README.md", "LICENSE"]) rmSync(`dist/${name}`);

Deno.writeTextFileSync("dist/cli/mod.js", `#!/usr/bin/env node\n${Deno.readTextFileSync("dist/cli/mod.js")}`);
