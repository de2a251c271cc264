import assert from "node:assert/strict";
import { Journal, PersistError } from "@troupe/troupe/extensions";
import { EventFilter, type TestKit } from "@troupe/troupe/testkit";
import { JournalStore } from "../../../extensions/persistence/journal.ts";
import { storedId } from "../../../extensions/persistence/sql/schema.ts";
import { everyKindOfValue, List, newKit, remoteControl, startList, storedEvents } from "./support.ts";

const range = (length: number) => Array.from({ length }, (_, n) => n + 1);

/** Runs `body`, in which exactly `occurrences` actors must restart after a `PersistError`. */
export function withRestarts<T>(kit: TestKit, occurrences: number, body: () => Promise<T>) {
  return new EventFilter(kit.system, { error: PersistError, occurrences }).intercept(body);
}

/** What holds for every journal. Each case gets an id that no other uses. */
const CASES: Record<string, (kit: TestKit, id: string) => Promise<void>> = {
  async "a new actor recovers the events in order, before its first command"({ system }, id) {
    const first = startList(system, id);
    await first.persist("a");
    await first.persist("b", "c");
    await first.persist(["d", "e"]);
    await first.persist([]);
    const second = startList(system, id);
    assert.deepEqual(await second.state(), ["a", "b", "c", "d", "e"]);
    assert.equal(await second.run((actor) => actor.sequenceNumber), 5);
    assert.deepEqual(await startList(system, `${id}/other`).state(), []);
  },
  async "every kind of value comes back the same, from an event and from a snapshot"({ system }, id) {
    const first = startList(system, id, { snapshotEvery: 1 });
    await first.persist(everyKindOfValue());
    await first.run((actor) => actor.checkedState());
    for (const actor of [first, startList(system, id), startList(system, id, { snapshotEvery: 1 })]) {
      const [value] = await actor.state();
      assert.deepEqual(value, everyKindOfValue());
      assert.deepEqual(Object.keys(value as object), Object.keys(everyKindOfValue()));
    }
  },
  async "any string is an id, and different strings are different ids"({ system }, id) {
    const long = Array.from({ length: 5000 }, (_, n) => String.fromCharCode(0x4e00 + n * 7919 % 20_000)).join("");
    const endings = ["a", "A", "a ", "\0", "\0a", "\ud800", "\ud801", "\ufffd", "'\"\\%_", "🎭", long, `${long}!`];
    const ids = ["", "007", "7", storedId(`${id}\0`), long.slice(0, 500), ...endings.map((ending) => id + ending)];
    await Promise.all(ids.map((one, n) => startList(system, one).persist(n)));
    assert.deepEqual(await Promise.all(ids.map((one) => storedEvents(system, one))), ids.map((_, n) => [n]));
  },
  async "a second writer stores none of its events, restarts and recovers the first one's"(kit, id) {
    const [first, second] = [startList(kit.system, id), startList(kit.system, id)];
    await second.state();
    await first.persist("first");
    await withRestarts(kit, 1, async () => {
      const [lost, queued] = [second.persist("lost", "lost too"), second.persist("second")];
      await assert.rejects(lost, { name: "PersistError", persistenceId: id, isConflict: true });
      await queued;
    });
    assert.deepEqual(await second.state(), ["first", "second"]);
    assert.deepEqual(await storedEvents(kit.system, id), ["first", "second"]);
  },
  async "of writers at the same moment exactly one wins, and other ids are not affected"(kit, id) {
    const rivals = range(3).map(() => startList(kit.system, id)), bystander = startList(kit.system, `${id}/other`);
    await Promise.all([...rivals, bystander].map((actor) => actor.state()));
    const outcomes = await withRestarts(
      kit,
      2,
      () => Promise.allSettled([...rivals, bystander].map((actor, n) => actor.persist(range(n + 1).map(() => n)))),
    );
    const winners = outcomes.flatMap(({ status }, n) => status === "fulfilled" ? [n] : []);
    assert.deepEqual([winners.length, winners[1]], [2, 3]);
    assert.deepEqual(await storedEvents(kit.system, id), range(winners[0] + 1).map(() => winners[0]));
  },
  async "a writer that is ahead of the journal leaves no gap"({ system }, id) {
    assert.equal(await JournalStore.get(system).append(id, { after: 1, timestamp: 0, texts: ["1"] }), false);
    assert.deepEqual(await storedEvents(system, id), []);
  },
  async "a checked read notices another writer, where a plain read does not"(kit, id) {
    const [stale, other] = [startList(kit.system, id), startList(kit.system, id)];
    assert.deepEqual(await stale.run((actor) => actor.checkedState()), []);
    await other.persist("new");
    assert.deepEqual(await stale.state(), []);
    await withRestarts(kit, 1, () => assert.rejects(stale.run((actor) => actor.checkedState()), { isConflict: true }));
    assert.deepEqual(await stale.run((actor) => actor.checkedState()), ["new"]);
  },
  async "many actors write at once, and each keeps its order"({ system }, id) {
    const ids = range(60).map((n) => `${id}/${n}`), actors = ids.map((one) => startList(system, one));
    await Promise.all(actors.flatMap((actor, n) => range(3).map((step) => actor.persist({ n, step }))));
    const recovered = await Promise.all(ids.map((one) => startList(system, one).state()));
    assert.deepEqual(recovered, ids.map((_, n) => range(3).map((step) => ({ n, step }))));
  },
  async "an id's events can be read whole or in part, across pages"({ system, clock }, id) {
    await startList(system, id).persist(range(2500));
    const journal = Journal.get(system), timestamp = clock.now();
    assert.deepEqual(await storedEvents(system, id), range(2500));
    assert.deepEqual(await journal.events(id, { from: 1000, limit: 2 }), [
      { sequenceNumber: 1000, timestamp, event: 1000 },
      { sequenceNumber: 1001, timestamp, event: 1001 },
    ]);
    assert.deepEqual([await journal.events(id, { from: 2501 }), await journal.events(id, { limit: 0 })], [[], []]);
  },
  async "a recovery starts from the newest snapshot of its version"(kit, id) {
    const writer = startList(kit.system, id, { snapshotEvery: 3 }), store = JournalStore.get(kit.system);
    for (const n of range(8)) await writer.persist(n);
    await kit.awaitAssert(async () => assert.equal((await store.snapshot(id))?.sequenceNumber, 6));
    await store.saveSnapshot(id, { sequenceNumber: 3, version: 1, text: '["older"]' });
    const recover = (options: object) => startList(kit.system, id, options).run((a) => [a.state, a.applied]);
    assert.deepEqual(await recover({ snapshotEvery: 3 }), [range(8), 2]);
    assert.deepEqual(await recover({}), [range(8), 8]);
    assert.deepEqual(await recover({ snapshotEvery: 3, snapshotVersion: 2 }), [range(8), 8]);
    await kit.awaitAssert(async () => assert.equal((await store.snapshot(id))?.version, 2));
  },
  async "a snapshot that cannot be read gives way to the events"(kit, id) {
    await startList(kit.system, id).persist(1, 2);
    await JournalStore.get(kit.system).saveSnapshot(id, { sequenceNumber: 2, version: 1, text: '{"$what":1}' });
    assert.deepEqual(await startList(kit.system, id, { snapshotEvery: 9 }).state(), [1, 2]);
    assert.match(kit.logs.at(-1)!.message, /Cannot read the snapshot of .*"\$what".*Recovering from its events/);
  },
  async "an event that cannot be read stops the actor, with its id and number"(kit, id) {
    await JournalStore.get(kit.system).append(id, { after: 0, timestamp: 0, texts: ["1", '{"$date":"soon"}', "3"] });
    await expectFailedRecovery(kit, () => new List(id), `Cannot read event 2 of ${JSON.stringify(id)}`);
    await assert.rejects(storedEvents(kit.system, id), { name: "RecoveryError", persistenceId: id, sequenceNumber: 2 });
  },
  async "a snapshot that is ahead of the events stops the actor"(kit, id) {
    await JournalStore.get(kit.system).saveSnapshot(id, { sequenceNumber: 2, version: 1, text: "[1,2]" });
    await expectFailedRecovery(kit, () => new List(id, { snapshotEvery: 2 }), "missing from the journal");
  },
  async "old events are upgraded as they are recovered, and stay as they were stored"({ system }, id) {
    class Upgrading extends List {
      override upgradeEvent(stored: unknown) {
        return typeof stored === "string" ? { item: stored } : stored;
      }
    }
    await startList(system, id).persist("tea", { item: "jam" });
    const actor = remoteControl(system.actorOf(() => new Upgrading(id)));
    assert.deepEqual(await actor.state(), [{ item: "tea" }, { item: "jam" }]);
    assert.deepEqual(await storedEvents(system, id), ["tea", { item: "jam" }]);
  },
};

export async function expectFailedRecovery(kit: TestKit, props: () => List, text: string) {
  await new EventFilter(kit.system, { level: "ERROR", message: text }).intercept(async () => {
    await kit.expectTerminated(kit.watch(kit.actorOf(props)));
  });
}

export async function runContract(t: Deno.TestContext, config: object): Promise<void> {
  for (const [index, [name, body]] of Object.entries(CASES).entries()) {
    await t.step(name, async () => {
      await using kit = await newKit(config);
      await body(kit, `case/${index}`);
    });
  }
}
