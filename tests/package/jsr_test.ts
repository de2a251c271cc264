import assert from "node:assert/strict";
import { folderWith } from "../conf/support.ts";
import { Registry } from "./registry.ts";
import { assertOnlyWhatUsersNeed, assertTestsRan, consumerFiles, DENO, readProjectFile, ROOT, run } from "./support.ts";

const { name, version } = JSON.parse(readProjectFile("deno.json"));

Deno.test("published to a registry and imported with jsr:", async (t) => {
  await using registry = new Registry();
  const manifest = JSON.stringify({ imports: { [name]: `jsr:${name}@^${version}`, audit: "./conf/ext.ts" } });
  using project = folderWith({ ...consumerFiles(), "deno.json": manifest });

  // Deno caches a published version for ever, so the user's cache lends only its npm packages.
  using cache = folderWith();
  const { npmCache } = JSON.parse(
    await run(cache.root, [DENO, "info", "--json"], { env: { DENO_NO_UPDATE_CHECK: "1" } }),
  );
  Deno.mkdirSync(npmCache, { recursive: true });
  Deno.symlinkSync(npmCache, cache.at("npm"), { type: "junction" });

  const env = { JSR_URL: registry.url, DENO_DIR: cache.root };
  const deno = (...args: string[]) => run(project.root, [DENO, ...args], { env });
  await run(ROOT, [DENO, "publish", "--token=none", "--allow-dirty", "--no-check", "--no-provenance"], { env });

  await t.step("the package holds only what users need", () => assertOnlyWhatUsersNeed(registry.files));

  await t.step("the defaults load with no permission", async () => {
    assert.match(await deno("run", "defaults.ts"), /^timefactor 1, count 1$/m);
    assert.ok(registry.requested.has(`/${name}/${version}/mod.ts`));
  });

  await t.step("a module#export entry resolves in the consumer's folder", async () => {
    assert.match(await deno("run", "-R", "-E", "listed.ts"), /^Audit started: true$/m);
  });

  await t.step("a bare entry resolves in the consumer's import map", async () => {
    const output = await deno("run", "-R", "-E", "listed.ts", '-Dextensions=["audit#Audit"]');
    assert.match(output, /^Audit started: true$/m);
  });

  await t.step("SQLite works", async () => {
    assert.match(await deno("run", "sqlite.ts"), /^answer 42$/m);
  });

  await t.step("a multi-node spec type-checks and runs in processes", async () => {
    assertTestsRan(await deno("test", "-A", "spec.ts"));
  });

  await t.step("init starts a project whose test passes", async () => {
    using empty = folderWith();
    await run(empty.root, [DENO, "run", "-R", "-W", `jsr:${name}/cli`, "init"], { env });
    assertTestsRan(await run(empty.root, [DENO, "task", "test", "--no-check"], { env }));
  });
});
