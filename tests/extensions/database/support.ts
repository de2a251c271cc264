import { DatabasePool } from "@troupe/troupe/extensions";
import { TestKit } from "@troupe/troupe/testkit";

/** A kit in virtual time with its pool ready. `settings` are keys of the `database` section. */
export async function openPool(uri: string, settings: object = {}, time: "virtual" | "real" = "virtual") {
  const kit = await TestKit.create({ time, ambient: false, config: { database: { uri, ...settings } } });
  try {
    return { kit, pool: await DatabasePool.ready(kit.system), [Symbol.asyncDispose]: () => kit.close() };
  } catch (error) {
    await kit.close();
    throw error;
  }
}

export function temporaryFolder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** A query that keeps either database busy for a time that grows with `$1`. */
export const COUNT_TO = `
  with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < $1)
  select count(*) as count from numbers`;
