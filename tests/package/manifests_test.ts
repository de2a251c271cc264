import assert from "node:assert/strict";
import { join } from "node:path";
import { DENO, readProjectFile, ROOT, run } from "./support.ts";

const deno = JSON.parse(readProjectFile("deno.json"));
const npm = JSON.parse(readProjectFile("package.json"));

Deno.test("package.json has the name, version, licence and exports of deno.json", () => {
  const built = Object.entries<string>(deno.exports)
    .map(([name, path]) => [name, path.replace(/^\.\/(.*)\.ts$/, "./dist/$1.js")]);
  assert.deepEqual(
    [npm.name, npm.version, npm.license, npm.exports],
    [deno.name, deno.version, deno.license, Object.fromEntries(built)],
  );
});

Deno.test("package.json depends on just what the published code imports, and none of it is from JSR", async () => {
  const program = Object.keys(deno.exports).map((name) => `import "${deno.name}${name.slice(1)}";`).join("");
  const entry = `data:text/javascript,${encodeURIComponent(program)}`;
  const info = [DENO, "info", "--json", "--quiet", `--config=${join(ROOT, "deno.json")}`, entry];
  const modules: { dependencies?: { specifier: string }[] }[] = JSON.parse(await run(ROOT, info)).modules;
  const bare = modules.flatMap(({ dependencies = [] }) => dependencies.map(({ specifier }) => specifier))
    .filter((specifier) => !/^(\.|node:|@troupe\/)/.test(specifier))
    .map((specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)![0]);
  assert.deepEqual(
    Object.entries(npm.dependencies).map(([name, range]) => `npm:${name}@${range}`).sort(),
    [...new Set(bare)].map((name) => deno.imports[name] ?? name).sort(),
  );
});

Deno.test("deno.lock names no registry and no folder, and locks nothing from JSR", () => {
  const text = readProjectFile("deno.lock");
  assert.doesNotMatch(text, /https?:|file:/);
  assert.deepEqual(Object.keys(JSON.parse(text)), ["version", "specifiers", "npm", "workspace"]);
});

Deno.test("deno task finds no lock file, and no npm package that only tests use, since it downloads all it finds", () => {
  const fromNpm = Object.keys(deno.imports).filter((name) => deno.imports[name].startsWith("npm:"));
  assert.deepEqual([deno.lock, fromNpm.sort()], [false, Object.keys(npm.dependencies).sort()]);
});

Deno.test("the build, CI and the docs name one version of Deno", () => {
  const versions = [
    /deno@(\S+)/.exec(npm.scripts.prepare),
    /^deno_version=(\S+)/m.exec(readProjectFile(".ci/run")),
    /deno-version: (\S+)/.exec(readProjectFile(".github/workflows/ci.yml")),
    /tested with Deno (\d+\.\d+\.\d+)/.exec(readProjectFile("docs/installing.md")),
  ].map((match) => match?.[1]);
  assert.ok(versions[0]);
  assert.deepEqual(versions, versions.map(() => versions[0]));
});
