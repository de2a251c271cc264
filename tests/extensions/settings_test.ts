import assert from "node:assert/strict";
import { defineSettings, Settings } from "@troupe/troupe/extensions";
import { openSystem } from "../actor/support.ts";

const AppSettings = defineSettings("AppSettings", "myapp", (c) => ({
  dbUri: c.getString("db.uri"),
  breakerTimeout: c.getDuration("circuit-breaker.timeout"),
}));

Deno.test("defineSettings reads its section once, into a frozen object", async () => {
  await using system = await openSystem(`myapp { db.uri = "sqlite:a.db", circuit-breaker.timeout = 30 seconds }`);
  assert.deepEqual(AppSettings.get(system), { dbUri: "sqlite:a.db", breakerTimeout: 30_000 });
  assert.equal(AppSettings.get(system), AppSettings.get(system));
  assert.ok(Object.isFrozen(AppSettings.get(system)));
});

Deno.test("defineSettings names the whole key, or the section, that is missing", async () => {
  await using partial = await openSystem("myapp.db.uri = x");
  assert.throws(() => AppSettings.get(partial), /myapp\.circuit-breaker/);
  await using empty = await openSystem();
  assert.throws(() => AppSettings.get(empty), /AppSettings: the config has no section myapp/);
  assert.equal(defineSettings("Optional", "myapp", (c) => c.hasPath("x")).get(empty), false);
});

Deno.test("Settings.values is the section at settings.path, frozen at every depth", async () => {
  await using system = await openSystem("settings.path = shop.eu, shop.eu { limits { sizes = [1, 2] } }");
  const { values, config } = Settings.get(system);
  assert.deepEqual(values, { limits: { sizes: [1, 2] } });
  assert.throws(() => (values.limits as { sizes: number[] }).sizes.push(3), TypeError);
  assert.deepEqual(config.getNumberList("limits.sizes"), [1, 2]);
  await using bare = await openSystem();
  assert.deepEqual(Settings.get(bare).values, {});
});

Deno.test("Settings fails start-up with every missing required key", async () => {
  await assert.rejects(
    openSystem("extensions = [Settings], settings.required = [name, db.uri, port], app.port = 1"),
    /missing app\.name \(required at .*\), app\.db\.uri \(required at [^)]*\)\n/,
  );
});

Deno.test("a required key stops start-up even when Settings is not listed", async () => {
  await assert.rejects(openSystem("settings.required = [name]"), /missing app\.name/);
});
