// A few seeds of what bench/entities_faults.ts tries 10,000 of, and what a read from memory promises under a pause.
import assert from "node:assert/strict";
import type { EntityRef } from "@troupe/troupe/extensions";
import { installTestJournal, MemoryStore } from "../../../extensions/persistence/test_journal.ts";
import { type Node, simulatedTest, type Site } from "../cluster/support.ts";
import { Carts, type Command } from "./cart.ts";
import { exploreCarts } from "./durable_spec.ts";

Deno.test("writes and checked reads are linearizable under every kind of fault", () => exploreCarts(40));

Deno.test("without the fence, the same spec finds a write that is lost", async () => {
  await assert.rejects(
    exploreCarts(2_000, { isFenced: false, kinds: ["pause"] }, "test.shrink-runs = 0"),
    /is not linearizable/,
  );
});

/** Starts two members that share a journal, and gives a cart that is on the second. */
async function startShops(site: Site) {
  const store = new MemoryStore(), nodes: Node[] = [];
  for (const host of "ab") {
    nodes.push(await site.start(host, "cluster.roles = [shop]", ({ system }) => installTestJournal(system, { store })));
    await nodes.at(-1)!.cluster.join();
    await Carts.ready(nodes.at(-1)!.system);
  }
  await site.sleep(50);
  const [onA, onB] = nodes.map(({ system }) => Carts.get(system).ref("cart-2"));
  await onA.call({ type: "add", item: "first" });
  await nodes[1].system.actorSelection("/user/entities-Cart/cart-2").resolveOne();
  return { a: nodes[0], b: nodes[1], onA, onB };
}

/** Pauses the node for longer than its lease, when its cart has begun a write that has not yet reached the journal. */
function addAndPause({ system, time }: Node, cart: EntityRef<Command>) {
  installTestJournal(system, {
    io(kind, _, effect) {
      if (kind === "write") time!.pause(40_000);
      return system.scheduler.sleep(1).then(effect);
    },
  });
  return cart.call({ type: "add", item: "late" }, { timeout: "1m" });
}

simulatedTest("a node that wakes from a long pause answers no new read from its memory", 10, async (site) => {
  const { a, b, onA, onB } = await startShops(site);
  b.time!.pause(40_000);
  await a.until(({ members }) => members.length === 1);
  await onA.call({ type: "add", item: "second" });
  // Sent before b's timers have told it that its lease is over.
  const read = onB.call({ type: "read", from: "memory" }, { timeout: "1m" });
  await assert.rejects(read, /this node is no longer a member of the cluster/);
});

simulatedTest(
  "a write that was under way in the pause can be missing from memory, but not from a checked read",
  10,
  async (site) => {
    const { a, b, onA, onB } = await startShops(site);
    const late = addAndPause(b, onB);
    await a.until(({ members }) => members.length === 1);
    assert.deepEqual(await onA.call({ type: "read", from: "memory" }), ["first"]);
    assert.equal(await late, 2);
    assert.deepEqual(await onA.call({ type: "read", from: "memory" }), ["first"]);
    await assert.rejects(onA.call({ type: "read", from: "journal" }), { name: "PersistError" });
    assert.deepEqual(await onA.call({ type: "read", from: "journal" }), ["first", "late"]);
  },
);

simulatedTest("that write is refused if the new owner has written first", 10, async (site) => {
  const { a, b, onA, onB } = await startShops(site);
  const late = addAndPause(b, onB);
  await a.until(({ members }) => members.length === 1);
  await onA.call({ type: "add", item: "second" });
  await assert.rejects(late, { name: "PersistError", isConflict: true });
  assert.deepEqual(await onA.call({ type: "read", from: "journal" }), ["first", "second"]);
});
