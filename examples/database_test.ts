import assert from "node:assert/strict";
import { DatabaseError, DatabasePool } from "@troupe/troupe/extensions";
import { TestKit } from "@troupe/troupe/testkit";
import { balances, openAccounts, Teller } from "./database.ts";

Deno.test("a transfer that would overdraw an account changes neither", async () => {
  await using kit = await TestKit.create({ time: "virtual", ambient: false, config: "test.strict = on" });
  const database = await DatabasePool.ready(kit.system), teller = kit.actorOf(Teller);
  await openAccounts(database);
  const transfer = { from: "checking", to: "savings", cents: 70 };
  assert.equal(await teller.ask(transfer), "done");
  await assert.rejects(teller.ask(transfer), DatabaseError);
  assert.deepEqual(await balances(database), [{ name: "checking", cents: 30 }, { name: "savings", cents: 70 }]);
});
