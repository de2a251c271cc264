import assert from "node:assert/strict";
import { configKeys, KEYS_PAGE, keysPage } from "../../tools/listings/config_keys.ts";

Deno.test('docs/config-keys.md has every key with its default, as "deno task listings" writes it', () => {
  assert.deepEqual(Deno.readTextFileSync(KEYS_PAGE).split(/\r?\n/), keysPage().split("\n"));
});

Deno.test("every key has a comment of its own in conf/defaults/", () => {
  const keys = configKeys();
  const isShared = (meaning: string) => keys.filter((other) => other.meaning === meaning).length > 1;
  assert.deepEqual(keys.filter(({ meaning }) => meaning === "" || isShared(meaning)).map(({ key }) => key), []);
});
