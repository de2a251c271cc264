import assert from "node:assert/strict";
import { inspect } from "node:util";
import { DatabasePool } from "@troupe/troupe/extensions";
import { TestKit } from "@troupe/troupe/testkit";

/** A kit in virtual time with its pool ready. `settings` are keys of the `database` section. */
export async function openPool(uri: string, settings: object = {}, time: "virtual" | "real" = "virtual") {
  const config = { database: { uri, ...settings }, test: { strict: true } };
  const kit = await TestKit.create({ time, ambient: false, config });
  try {
    return { kit, pool: await DatabasePool.ready(kit.system), [Symbol.asyncDispose]: () => kit.close() };
  } catch (error) {
    await kit.close();
    throw error;
  }
}

export async function queryOnce(uri: string, sql: string, parameters?: unknown[]) {
  await using opened = await openPool(uri);
  return await opened.pool.executeQuery(sql, parameters);
}

/** Sets environment variables until it is disposed. */
export function withEnv(variables: Record<string, string>) {
  const before = Object.keys(variables).map((name) => [name, Deno.env.get(name)] as const);
  for (const [name, value] of Object.entries(variables)) Deno.env.set(name, value);
  return {
    [Symbol.dispose]() {
      for (const [name, value] of before) value === undefined ? Deno.env.delete(name) : Deno.env.set(name, value);
    },
  };
}

/** A check for `assert.rejects`: the message matches, and no part of the error has the secret "hunter". */
export function hidesPassword(why: RegExp) {
  return (error: Error) => {
    assert.match(error.message, why);
    assert.doesNotMatch(inspect(error, { depth: 9, showHidden: true }), /hunter/);
    return true;
  };
}

export function temporaryFolder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** A query that keeps either database busy for a time that grows with `$1`. */
export const COUNT_TO = `
  with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < $1)
  select count(*) as count from numbers`;
