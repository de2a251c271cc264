// A batch whose source, workers and callbacks are slow, fail, or are on a node that crashes.
import assert from "node:assert/strict";
import { type ActorRef, type BatchOptions, Behaviors, Failure, processBatch, type Props } from "@troupe/troupe";
import type { MultiNodeSpec } from "@troupe/troupe/multinode";
import { askUntilAnswered, below, type Scenario } from "./scenario.ts";

const ITEMS = Array.from({ length: 12 }, (_, index) => index + 1), PAGE_SIZE = 5;

/** Answers an item with its square, or with a failure. "who" gets its ref. */
function boot(spec: MultiNodeSpec): void {
  const math = spec.fake({ square: (item: number) => item * item }, { mayFail: true });
  const squarer: ActorRef = spec.actorOf(
    Behaviors.receive((item: number | "who", sender) => {
      if (item === "who") return sender.tell(squarer);
      math.square(item).then((square) => sender.tell(square), (error) => sender.tell(new Failure(error)));
    }),
    "squarer",
  );
}

async function runBatch(spec: MultiNodeSpec, worker: Props<number> | ActorRef<number>): Promise<void> {
  const maxLoad = 1 + below(spec, 5), retries = below(spec, 3), cancel = new AbortController();
  const cancelAfter = below(spec, 4) === 0 ? below(spec, ITEMS.length) : undefined;
  const store = spec.fake({ page: (offset: number) => ITEMS.slice(offset, offset + PAGE_SIZE) }, { mayFail: true });
  const ledger = spec.fake({ write: () => {} });
  const results = new Map<number, boolean>();
  let hasEnded = false, lastDone = 0;
  const options: BatchOptions<number> = {
    maxLoad,
    retries,
    retryDelay: below(spec, 2) * 20,
    itemTimeout: "200ms",
    progressInterval: 0,
    signal: cancel.signal,
    async onResult(result) {
      assert.ok(!hasEnded, "no result comes after the summary");
      assert.ok(!results.has(result.item), "each item has one result");
      assert.equal(result.item, ITEMS[result.index]);
      assert.ok(result.attempts >= 1 && result.attempts <= retries + 1, "no more attempts than allowed");
      if (result.ok) assert.equal(result.reply, result.item ** 2, "a reply belongs to its item");
      results.set(result.item, result.ok);
      if (results.size === cancelAfter) cancel.abort();
      await ledger.write();
    },
    onProgress({ taken, succeeded, failed, elapsed }) {
      assert.ok(taken - succeeded - failed <= maxLoad, "no more than maxLoad items are in flight");
      assert.ok(succeeded + failed >= lastDone && elapsed >= 0, "progress never goes backwards");
      lastDone = succeeded + failed;
    },
  };
  const { status, taken, succeeded, failed } = await processBatch(spec.system, store.page, worker, options);
  hasEnded = true;
  assert.deepEqual([...results.keys()].sort((a, b) => a - b), ITEMS.slice(0, taken), "every item taken has a result");
  assert.deepEqual(
    [succeeded, failed],
    [true, false].map((ok) => [...results.values()].filter((it) => it === ok).length),
  );
  if (status === "completed") assert.equal(taken, ITEMS.length);
  for (const end of ["completed", "cancelled", "failed"]) spec.sometimes(`a batch is ${end}`, status === end);
  spec.sometimes("an item is given up", failed > 0);
  await spec.system.scheduler.sleep("5s"); // for late replies
}

function scenario(name: string, workerFor: (remote: ActorRef<number>) => Props<number> | ActorRef<number>): Scenario {
  return {
    name,
    // The batch's own workers are meant to crash when their ask fails.
    options: { roles: ["client", "server"], faults: { crashable: ["server"] }, boot, failOnCrash: false },
    body: (spec) =>
      spec.runOn("client", async () => {
        await runBatch(spec, workerFor(await askUntilAnswered(spec, "server", "squarer", "who")));
      }),
  };
}

export const BATCH: Scenario[] = [
  scenario("processBatch, with a worker on another node", (remote) => remote),
  scenario(
    "processBatch, with workers that ask another node",
    (remote) =>
      Behaviors.receive(async (item: number, sender) => sender.tell(await remote.ask(item, { timeout: "300ms" }))),
  ),
];
