// Bugs of time-outs, timers and retries in one system. Most need a slow actor or a failed call.
import assert from "node:assert/strict";
import { type ActorRef, Behaviors, type Cancellable } from "@troupe/troupe";
import { type Bug, inKit } from "./bug.ts";
import { together } from "./races.ts";

const lateReply = inKit({
  name: "a late reply is taken for the next one",
  failure: /the wrong price/,
  shortest: "next, tea, the slow actor, the time-out, the reply for tea, the crash",
  faults: true,
}, async (kit, isFixed) => {
  const prices: Record<string, number> = { tea: 2, cake: 5 }, items = Object.keys(prices);
  const shop = kit.actorOf(
    Behaviors.receive((item: string, sender) => sender.tell({ item, price: prices[item] })),
    "shop",
  );
  let current: string | undefined;
  kit.actorOf(
    Behaviors.setup<"next" | { item: string; price: number }>(({ self, timers }) =>
      Behaviors.receive((message) => {
        if (message !== "next") {
          if (current === undefined || (isFixed && message.item !== current)) return;
          assert.equal(message.price, prices[current], "the wrong price");
        }
        current = items.shift();
        if (current === undefined) return timers.cancel("give up");
        shop.tell(current, self);
        timers.startSingleTimer("give up", "next", "100ms");
      })
    ),
    "buyer",
  ).tell("next");
  await kit.system.scheduler.sleep("10s");
});

const staleTimer = inKit({
  name: "a stale timer ends a renewed session",
  failure: /the session ended early/,
  shortest: "renew, the slow actor, renew, the timer, the crash",
  faults: true,
}, async (kit, isFixed) => {
  const { scheduler } = kit.system;
  let timer: Cancellable | undefined, renewals = 0, renewedAt = 0;
  const session = kit.actorOf(
    Behaviors.setup<"renew" | { expire: number }>(({ self }) =>
      Behaviors.receive((message) => {
        if (message === "renew") {
          timer?.cancel();
          renewedAt = kit.now();
          timer = scheduler.scheduleOnce("300ms", self, { expire: ++renewals });
        } else if (!isFixed || message.expire === renewals) {
          assert(kit.now() - renewedAt >= 300, "the session ended early");
        }
      })
    ),
    "session",
  );
  for (let count = 0; count < 3; count++) {
    session.tell("renew");
    await scheduler.sleep("200ms");
  }
  await scheduler.sleep("10s");
});

const chargedTwice = inKit({
  name: "a retried call charges twice",
  failure: /charged at most once/,
  shortest: "charge, the failure after it, charge",
  faults: true,
}, async (kit, isFixed) => {
  const charges = new Set<string>();
  const gateway = kit.fake({ charge: (key: string) => void charges.add(key) }, { mayFail: "before-or-after" });
  kit.always("charged at most once", () => charges.size <= 1);
  const pay = (attempt = 1): Promise<void> =>
    gateway.charge(isFixed ? "order" : `order-${attempt}`).catch(() => pay(attempt + 1));
  await pay();
});

const staleCache = inKit({
  name: "a slow cache fill overwrites an invalidation",
  failure: /not linearizable/,
  shortest: "go, go, load, save",
}, async (kit, isFixed) => {
  let stored = 0, cached: number | undefined, generation = 0;
  const database = kit.fake({ load: () => stored, save: (value: number) => stored = value });
  const history = kit.history({
    initial: 0,
    step: (state: number, input: number | "read") => ({
      state: input === "read" ? state : input,
      output: input === "read" ? state : input,
    }),
  });
  const read = () =>
    history.record("read", async () => {
      if (cached !== undefined) return cached;
      const before = generation, value = await database.load();
      if (!isFixed || generation === before) cached = value;
      return value;
    });
  const write = () =>
    history.record(1, async () => {
      await database.save(1);
      [cached, generation] = [undefined, generation + 1];
      return 1;
    });
  await together(kit, { reader: read, writer: write });
  await read();
});

const lostOnStop = inKit({
  name: "a message reaches an idle child as it stops",
  failure: /every item is handled/,
  shortest: "item, item, item, the slow actor, the timer, the dead letter",
  faults: true,
}, async (kit, isFixed) => {
  let handled = 0;
  const parent = kit.actorOf(
    Behaviors.setup<"item" | "idle" | "gone">((context) => {
      let child: ActorRef | undefined;
      const worker = Behaviors.setup<"item" | "timeout" | "stop">(({ timers }) =>
        Behaviors.receive((message) => {
          if (message === "stop" || (message === "timeout" && !isFixed)) return Behaviors.stopped;
          if (message === "timeout") return context.self.tell("idle");
          handled++;
          timers.startSingleTimer("idle", "timeout", "300ms");
        })
      );
      return Behaviors.receive((message) => {
        if (message === "item") return (child ??= context.watchWith(context.actorOf(worker), "gone")).tell("item");
        if (message === "idle" && child !== undefined) {
          context.unwatch(child);
          child.tell("stop");
        }
        child = undefined;
      });
    }),
    "parent",
  );
  for (let count = 0; count < 3; count++) {
    parent.tell("item");
    await kit.system.scheduler.sleep("200ms");
  }
  await kit.eventually("every item is handled", () => handled === 3);
});

export const TIMING: Bug[] = [lateReply, staleTimer, chargedTwice, staleCache, lostOnStop];
