import assert from "node:assert/strict";
import { folderWith, runDeno } from "./support.ts";

const PROGRAM = new URL("print_loaded.ts", import.meta.url);
const PROJECT = {
  "conf/application.conf": "app { b = file, c = file, d = file, e = file, f = file }",
  "conf/ci.yaml": "app: { c: ci, d: ci, e: ci, f: ci }",
  "conf/staging.json": '{"app": {"c": "staging"}}',
  "other/main.conf": "app.b = other, app.l += 1",
  "other/ci.conf": "app.c = other-ci, app.l += 2",
};

async function loadIn(options: object, { env = {}, args = [] as string[], flags = ["-R", "-E"] } = {}) {
  using folder = folderWith(PROJECT);
  const run = await runDeno(folder.root, ["run", ...flags, PROGRAM, JSON.stringify(options), ...args], env);
  assert.equal(run.code, 0, run.stderr);
  return JSON.parse(run.stdout);
}

const EVERY_LAYER = {
  options: { libraries: [{ reference: "app { a = library, b = library }" }], config: "app.f = code" },
  env: { CI: "true", CONFIG_FORCE_app_d: "env", CONFIG_FORCE_app_e: "env", CONFIG_FORCE_app_x__y___z: "env" },
  args: ["-Dapp.e=argument", "-Dapp.f=argument"],
};

Deno.test("each layer wins over those below it, and is the origin of its values", async () => {
  const { app, origins, profile, warnings } = await loadIn(EVERY_LAYER.options, EVERY_LAYER);
  assert.deepEqual(app, { a: "library", b: "file", c: "ci", d: "env", e: "argument", f: "code", "x-y_z": "env" });
  assert.deepEqual([..."abcdef"].map((key) => origins[key]), [
    "libraries[0].reference:1",
    "conf/application.conf:1",
    "conf/ci.yaml:1",
    "environment variable CONFIG_FORCE_app_d",
    "argument -Dapp.e",
    "config option:1",
  ]);
  assert.deepEqual([profile, warnings], ["ci", []]);
});

Deno.test("ambient: false leaves only what code passed", async () => {
  const { app } = await loadIn({ ...EVERY_LAYER.options, ambient: false }, EVERY_LAYER);
  assert.deepEqual(app, { a: "library", b: "library", f: "code" });
});

Deno.test("TROUPE_PROFILE wins over CI and must exist, and CI=false is no profile", async () => {
  assert.equal((await loadIn({}, { env: { CI: "1", TROUPE_PROFILE: "staging" } })).app.c, "staging");
  assert.equal((await loadIn({}, { env: { CI: "false" } })).app.c, "file");
  assert.match((await loadIn({}, { env: { TROUPE_PROFILE: "prod" } })).error, /TROUPE_PROFILE.*no conf\/prod\.\{conf,/);
});

Deno.test("a named file replaces conf/, and its profile is beside it and applies once", async () => {
  const env = { CI: "true", TROUPE_CONFIG_FILE: "other/main.conf" };
  assert.deepEqual((await loadIn({}, { env })).app, { b: "other", c: "other-ci", l: [1, 2] });
  assert.deepEqual((await loadIn({ configFile: "other/ci.conf" }, { env })).app, { c: "other-ci", l: [2] });
  assert.match((await loadIn({}, { env: { TROUPE_CONFIG_FILE: "x.conf" } })).error, /TROUPE_CONFIG_FILE.*not exist/);
});

Deno.test("with no permission, inline config loads and the hidden layers are named once", async () => {
  const { app, warnings, again } = await loadIn({ config: "app.l += 1" }, { flags: [], args: ["-Dapp.a=1"] });
  assert.deepEqual([app, warnings.length, again], [{ a: "1", l: [1] }, 1, []]);
  assert.match(warnings[0], /--allow-env --allow-read=conf.*ambient: false/);
  assert.deepEqual((await loadIn({ ambient: false }, { flags: [] })).warnings, []);
});

Deno.test("narrow permissions show what they can", async () => {
  const { app, warnings } = await loadIn({}, { flags: ["--allow-read=conf", "--allow-env=CI"], env: { CI: "true" } });
  assert.equal(app.c, "ci");
  assert.match(warnings[0], /^Not reading the variables TROUPE_PROFILE, .*: that needs --allow-env\. /);
});

Deno.test("what is asked for by name is never skipped in silence for lack of permission", async () => {
  const without = (options: object) => loadIn({ ambient: false, ...options }, { flags: [], env: { PORT: "2" } });
  const optional = await without({ config: "app.port = 1, app.port = ${?PORT}" });
  assert.deepEqual(optional.app, { port: 1 });
  assert.match(optional.warnings[0], /\$\{\?PORT\}.*--allow-env=PORT/);
  assert.match((await without({ config: "a = ${PORT}" })).error, /^ConfigError.*--allow-env=PORT/);
  assert.match((await without({ configFile: "other/main.conf" })).error, /^ConfigError.*--allow-read=other/);
  assert.match((await without({ config: 'include "other/main"' })).error, /^ConfigError.*--allow-read=other/);
});

Deno.test("arguments after -- reach a test", async () => {
  using folder = folderWith({
    "a_test.js": `import { loadConfig } from "${new URL("../../conf/load.ts", import.meta.url)}";
      Deno.test("factor", async () => console.log("is", (await loadConfig()).config.getNumber("test.timefactor")));`,
  });
  const manifest = new URL("../../deno.json", import.meta.url);
  const run = await runDeno(folder.root, [
    "test",
    "--no-check",
    "-c",
    manifest,
    "a_test.js",
    "--",
    "-Dtest.timefactor=3",
  ]);
  assert.match(run.stdout, /^is 3$/m, run.stderr);
});
