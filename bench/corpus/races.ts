// Races between actors that await asks. The depth of one is the number of orderings that must all hold for it to show.
import assert from "node:assert/strict";
import { type ActorRef, Behaviors } from "@troupe/troupe";
import type { TestKit } from "@troupe/troupe/testkit";
import { type Bug, inKit } from "./bug.ts";

/** An actor that answers each request with the result of the method that it names. */
function service<M extends Record<string, (...args: never[]) => unknown>>(kit: TestKit, name: string, methods: M) {
  const ref = kit.actorOf(
    Behaviors.receive(([method, ...args]: [string, ...never[]], sender) =>
      sender.tell(methods[method](...args) ?? "ok")
    ),
    name,
  );
  return <K extends keyof M & string>(method: K, ...args: Parameters<M[K]>) =>
    ref.ask<ReturnType<M[K]>>([method, ...args]);
}

/** Runs each task in an actor of its own, and waits until all have finished. */
export async function together(kit: TestKit, tasks: Record<string, () => unknown>): Promise<void> {
  let left = Object.keys(tasks).length;
  for (const [name, task] of Object.entries(tasks)) {
    kit.actorOf(Behaviors.receive(async () => void (await task(), left--)), name).tell("go");
  }
  await kit.eventually("all finished", () => left === 0, { max: "1 minute" });
}

const useBeforeSetUp = inKit({
  name: "race of depth 1: a job overtakes the settings",
  failure: /priced without a rate/,
  shortest: "go, open, its reply, check, its reply, amount, its reply, price, the crash",
}, async (kit, isFixed) => {
  let rate: number | undefined;
  const rates = service(kit, "rates", { rate: () => 2 });
  const pricer = service(kit, "pricer", {
    configure: (value: number) => rate = value,
    price: (amount: number) => amount * (rate ?? assert.fail("priced without a rate")),
  });
  const orders = service(kit, "orders", { open: () => true, amount: () => 21, check: () => true });
  const setUp = async () => await pricer("configure", await rates("rate"));
  if (isFixed) await setUp();
  await together(kit, {
    admin: setUp,
    clerk: async () => await orders("open") && await orders("check") && await pricer("price", await orders("amount")),
  });
});

const lostUpdate = inKit({
  name: "race of depth 2: a lost update",
  failure: /an update is lost/,
  shortest: "go, get, its reply, set, its reply, go, get, its reply, set, its reply",
}, async (kit, isFixed) => {
  let count = 0;
  const store = service(kit, "store", { get: () => count, set: (next: number) => count = next, add: () => ++count });
  const increment = async () => isFixed ? await store("add") : await store("set", await store("get") + 1);
  await together(kit, { alice: increment, bob: increment });
  assert.equal(count, 2, "an update is lost");
});

const checkThenAct = inKit({
  name: "race of depth 2: check, then act",
  failure: /never overdrawn/,
  shortest: "go, balance, its reply, go, approve, its reply, balance, its reply, withdraw, withdraw",
}, async (kit, isFixed) => {
  let balance = 100;
  kit.always("never overdrawn", () => balance >= 0);
  const account = service(kit, "account", {
    balance: () => balance,
    withdraw: (amount: number) => isFixed && balance < amount ? "refused" : balance -= amount,
  });
  const manager = service(kit, "manager", { approve: () => true });
  const spend = async () => await account("balance") >= 70 && await account("withdraw", 70);
  await together(kit, { card: spend, cheque: async () => await manager("approve") && await spend() });
});

const lostWakeUp = inKit({
  name: "race of depth 2: a lost wake-up",
  failure: /the job is done/,
  shortest: "go, take, its reply, go, put, its reply, subscribe, its reply",
}, async (kit, isFixed) => {
  let hasJob = false, isDone = false, waiter: ActorRef | undefined;
  const worker = kit.actorOf(Behaviors.receive(() => void (isDone = true)), "worker");
  const queue = service(kit, "queue", {
    put: () => waiter ? waiter.tell("job") : hasJob = true,
    take: () => hasJob,
    subscribe: () => isFixed && hasJob ? worker.tell("job") : void (waiter = worker),
  });
  await together(kit, {
    producer: () => queue("put"),
    consumer: async () => await queue("take") ? worker.tell("job") : await queue("subscribe"),
  });
  await kit.eventually("the job is done", () => isDone);
});

/** Hyman's algorithm. The twin is Peterson's. */
const brokenMutex = inKit({
  name: "race of depth 3: a mutex that lets two in",
  failure: /one at a time/,
  shortest: "go, set, its reply, get turn, its reply, get flag, its reply, set turn, its reply, get turn, its reply, " +
    "go, set, its reply, get turn, its reply",
}, async (kit, isFixed) => {
  const cells: Record<string, number> = { flag0: 0, flag1: 0, turn: 0 };
  const memory = service(kit, "memory", {
    get: (name: string) => cells[name],
    set: (name: string, to: number) => cells[name] = to,
  });
  let inside = 0;
  kit.always("one at a time", () => inside <= 1);
  const pause = () => kit.system.scheduler.sleep(1);
  const enter = (me: number) => async () => {
    const other = 1 - me;
    await memory("set", `flag${me}`, 1);
    if (isFixed) {
      await memory("set", "turn", other);
      while (await memory("get", `flag${other}`) && await memory("get", "turn") === other) await pause();
    } else {
      while (await memory("get", "turn") !== me) {
        while (await memory("get", `flag${other}`)) await pause();
        await memory("set", "turn", me);
      }
    }
    inside++;
    await memory("get", "turn");
    inside--;
    await memory("set", `flag${me}`, 0);
  };
  await together(kit, { first: enter(0), second: enter(1) });
});

const aba = inKit({
  name: "race of depth 3: compare-and-set misses a change and its undoing",
  failure: /handed out twice/,
  shortest:
    "go, peek, its reply, swap, its reply, go, peek, its reply, swap, its reply, peek, its reply, swap, its reply, push",
}, async (kit, isFixed) => {
  const below: Record<string, string> = { a: "b", b: "c", c: "none" }, held = new Set<string>();
  let top = "a", version = 0;
  kit.always("no buffer is handed out twice", () => !held.has(top));
  const pool = service(kit, "pool", {
    peek: () => ({ top, next: below[top], version }),
    swap(seen: { top: string; next: string; version: number }) {
      if (seen.top !== top || (isFixed && seen.version !== version)) return false;
      held.add(top);
      [top, version] = [seen.next, version + 1];
      return true;
    },
    push(buffer: string) {
      held.delete(buffer);
      [below[buffer], top, version] = [top, buffer, version + 1];
    },
  });
  const pop = async (): Promise<string> => {
    const seen = await pool("peek");
    return await pool("swap", seen) ? seen.top : await pop();
  };
  await together(kit, {
    slow: pop,
    busy: async () => {
      const first = await pop();
      await pop();
      await pool("push", first);
    },
  });
});

const tornSnapshot = inKit({
  name: "race of depth 4: a snapshot that is validated by value",
  failure: /the audit is wrong/,
  shortest: "go, read, its reply, read, its reply, read, its reply, go, move, its reply, move",
}, async (kit, isFixed) => {
  const accounts = [100, 0];
  let version = 0;
  const bank = service(kit, "bank", {
    read: (index: number) => ({ amount: accounts[index], version }),
    move: () => (accounts.reverse(), ++version),
  });
  await together(kit, {
    teller: async () => await bank("move") && await bank("move"),
    auditor: async () => {
      const first = await bank("read", 0), second = await bank("read", 1), again = await bank("read", 0);
      const isStable = isFixed ? first.version === again.version : first.amount === again.amount;
      if (isStable) assert.equal(first.amount + second.amount, 100, "the audit is wrong");
    },
  });
});

export const RACES: Bug[] = [useBeforeSetUp, lostUpdate, checkThenAct, lostWakeUp, brokenMutex, aba, tornSnapshot];
