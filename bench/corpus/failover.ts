// Bugs of leases and of taking over from a node that seems dead.
import type { MultiNodeSpec } from "@troupe/troupe/multinode";
import { type Bug, onNodes } from "./bug.ts";
import { actorOn, insist, ONE_WINNER, REGISTER, serve, sleep, tryAsk } from "./nodes.ts";

const LEASE = 300;
const COUNTER = { initial: 0, step: (count: number, _by: string) => ({ state: count + 1, output: count + 1 }) };

type Grant = { token: number; count: number };

function incrementUnderLease(spec: MultiNodeSpec): Promise<number> {
  return spec.history(COUNTER).record(spec.myself, async () => {
    for (;; await sleep(spec, 100)) {
      const askedAt = spec.now(), grant = await insist<Grant | "taken">(spec, "store", "acquire");
      if (grant === "taken" || spec.now() - askedAt >= LEASE) continue;
      if (await insist(spec, "store", { token: grant.token, count: grant.count + 1 })) return grant.count + 1;
    }
  });
}

const pausedHolder = onNodes({
  name: "a lease runs out while its holder is paused",
  failure: /not linearizable/,
  shortest: "acquire, the grant, the pause, acquire, the grant, write, its reply, write, its reply",
  kinds: ["pause"],
}, {
  body: { a: incrementUnderLease, b: (spec) => sleep(spec, LEASE).then(() => incrementUnderLease(spec)) },
  boot: {
    store(spec, isFixed) {
      const written = new Set<number>();
      let token = 0, count = 0, freeAt = 0;
      serve(spec, (message: "acquire" | Grant) => {
        if (message === "acquire") {
          if (spec.now() < freeAt) return "taken";
          freeAt = spec.now() + LEASE;
          return { token: ++token, count };
        }
        if (written.has(message.token)) return true;
        if (isFixed && message.token !== token) return false;
        written.add(message.token);
        count = message.count;
        return true;
      });
    },
  },
});

const skewedReader = onNodes({
  name: "a lease's end is read on another node's clock",
  failure: /not linearizable/,
  shortest: "read, the lease, the skew, write, its reply",
  kinds: ["skew", "delay", "drop"],
}, {
  body: {
    async reader(spec, isFixed) {
      const history = spec.history(REGISTER);
      let cached: { value: number; isValid(): boolean } | undefined;
      const read = async () => {
        if (cached?.isValid()) return cached.value;
        let hasRunOut = false;
        spec.system.scheduler.scheduleOnce(LEASE, () => hasRunOut = true);
        const { value, until } = await insist<{ value: number; until: number }>(spec, "server", "read");
        cached = { value, isValid: () => isFixed ? !hasRunOut : spec.now() < until };
        return value;
      };
      for (let count = 0; count < 6; count++) await history.record("read", read).then(() => sleep(spec, 100));
    },
    async writer(spec) {
      await sleep(spec, 50);
      await spec.history(REGISTER).record(1, () => insist(spec, "server", 1));
    },
  },
  boot: {
    server(spec) {
      let value = 0;
      serve(spec, async (message: number | "read") => {
        if (message === "read") return { value, until: spec.now() + LEASE };
        if (message !== value) await sleep(spec, LEASE + 10); // until every lease has run out
        value = message;
        return "ok";
      });
    },
  },
});

/** The twin first wins a majority: its own vote and the witness's. */
function sellTheSeat(spec: MultiNodeSpec, isFixed: boolean): Promise<boolean> {
  return spec.history(ONE_WINNER).record(spec.myself, () => !isFixed || insist<boolean>(spec, "witness", spec.myself));
}

const splitBrain = onNodes({
  name: "split brain: a standby takes over from a live leader",
  failure: /not linearizable/,
  shortest: "the partition, the lost heartbeat",
}, {
  body: {
    async leader(spec, isFixed) {
      const standby = await actorOn(spec, "standby");
      for (let beat = 0; beat < 5; beat++) await sleep(spec, 100).then(() => standby.tell("alive"));
      await sellTheSeat(spec, isFixed);
      await insist(spec, "standby", "sold");
    },
    async standby(spec, isFixed) {
      let heard: string | undefined = "alive", isSold = false;
      serve(spec, (message: string) => (isSold ||= message === "sold", heard = message));
      while (heard !== undefined && !isSold) {
        heard = undefined;
        await sleep(spec, 400);
      }
      if (!isSold) await sellTheSeat(spec, isFixed);
    },
  },
  boot: {
    witness(spec) {
      let chosen: string | undefined;
      serve(spec, (claimant: string) => (chosen ??= claimant) === claimant);
    },
  },
});

const staleRead = onNodes({
  name: "a stale read after a failover",
  failure: /not linearizable/,
  shortest: "write, its reply, the partition, read, read, its reply",
}, {
  body: {
    async client(spec) {
      const history = spec.history(REGISTER);
      for (const value of [1, 2]) {
        await history.record(value, () => insist(spec, "primary", value));
        await history.record(
          "read",
          async () => await tryAsk(spec, "primary", "read") ?? await insist(spec, "backup", "read"),
        );
      }
    },
  },
  boot: {
    async primary(spec, isFixed) {
      const backup = await actorOn(spec, "backup");
      let value = 0;
      serve(spec, async (message: number | "read") => {
        if (message === "read") return value;
        if (isFixed) await insist(spec, "backup", message);
        else spec.system.scheduler.scheduleOnce("20ms", () => backup.tell(message));
        value = message;
        return "ok";
      });
    },
    backup(spec) {
      let value = 0;
      serve(spec, (message: number | "read") => message === "read" ? value : value = message);
    },
  },
});

export const FAILOVER: Bug[] = [pausedHolder, skewedReader, splitBrain, staleRead];
