import assert from "node:assert/strict";
import { DatabasePool, Journal } from "@troupe/troupe/extensions";
import { explore, testJournal } from "@troupe/troupe/testkit";
import { storeOf } from "../../../extensions/persistence/test_journal.ts";
import { runContract, withRestarts } from "./contract.ts";
import { newKit, newSystem, startList, storedEvents } from "./support.ts";

Deno.test("the journal in memory keeps the contract", (t) => runContract(t, {}));

Deno.test("a kit's journal is in memory, unless its config names a database", async () => {
  for (const [journal, usesDatabase] of [["auto", false], ["memory", false], ["database", true]] as const) {
    await using kit = await newKit({ persistence: { journal } });
    await startList(kit.system, "a").persist(1);
    assert.equal(kit.system.hasExtension(DatabasePool), usesDatabase);
    assert.deepEqual(kit.logs, []);
    if (usesDatabase) assert.throws(() => testJournal(kit.system), /set persistence\.journal = memory/);
  }
});

Deno.test("each explored run has an empty journal in memory, whatever database.uri says", async () => {
  const config = 'database.uri = "sqlite:/absent/folder/a.db", test.strict = on';
  await explore({ runs: 5, ambient: false, config }, async ({ system }) => {
    const list = startList(system, "a");
    await list.persist(1);
    assert.deepEqual(await list.state(), [1]);
  });
});

Deno.test("outside tests, a journal in memory warns once", async () => {
  const cases = [[{}, /database\.uri/], [{ persistence: { journal: "memory" } }, /journal = database/]] as const;
  for (const [config, remedy] of cases) {
    await using app = await newSystem(config);
    await Promise.all([startList(app.system, "a").persist(1), startList(app.system, "b").persist(1)]);
    await Journal.ready(app.system);
    assert.deepEqual(app.logs.map(({ level }) => level), ["WARNING"]);
    assert.match(app.logs[0].message, /all events are lost/);
    assert.match(app.logs[0].message, remedy);
  }
});

Deno.test("after a write with an unknown outcome, the actor has what the journal has", async () => {
  for (const stored of [false, true]) {
    await using kit = await newKit();
    const list = startList(kit.system, "a");
    testJournal(kit.system).failNextWrite({ stored });
    const error = { name: "PersistError", isConflict: false, message: /may or may not have been stored/ };
    await withRestarts(kit, 1, () => assert.rejects(list.persist("doubtful"), error));
    await list.persist("next");
    assert.deepEqual(await list.state(), stored ? ["doubtful", "next"] : ["next"]);
  }
});

Deno.test("a slow write is neither stored nor applied before its time", async () => {
  await using kit = await newKit();
  testJournal(kit.system).delayWrites("2s");
  const list = startList(kit.system, "a"), actor = await list.run((actor) => actor), written = list.persist(1);
  await kit.clock.advance("1999ms");
  assert.deepEqual([actor.state, await storedEvents(kit.system, "a")], [[], []]);
  await written;
  assert.deepEqual(actor.state, [1]);
});

Deno.test("without the fence, a second writer destroys an acknowledged write", async () => {
  await using kit = await newKit();
  storeOf(kit.system).isFenced = false;
  const [first, second] = [startList(kit.system, "a"), startList(kit.system, "a")];
  await second.state();
  await first.persist("first");
  await second.persist("second");
  assert.deepEqual(await storedEvents(kit.system, "a"), ["second"]);
});
