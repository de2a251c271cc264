// Bugs of retries over the network, and of what a node keeps across a crash.
import assert from "node:assert/strict";
import type { MultiNodeSpec } from "@troupe/troupe/multinode";
import { type Bug, onNodes } from "./bug.ts";
import { insist, serve, sleep, tryAsk } from "./nodes.ts";

type Deposit = { id: number } | "total";

const depositTwice = {
  async client(spec: MultiNodeSpec) {
    for (const id of [1, 2]) await insist(spec, "bank", { id });
    assert.equal(await insist(spec, "bank", "total"), 2, "a deposit counts twice");
  },
};

const appliedTwice = onNodes({
  name: "a retried request is applied twice",
  failure: /a deposit counts twice/,
  shortest: "deposit, the drop, the lost reply, deposit, its reply, deposit, its reply, total, its reply",
}, {
  body: depositTwice,
  boot: {
    bank(spec, isFixed) {
      const ids: number[] = [];
      serve(spec, (message: Deposit) => {
        if (message !== "total" && !(isFixed && ids.includes(message.id))) ids.push(message.id);
        return ids.length;
      });
    },
  },
});

const forgottenRequestIds = onNodes({
  name: "the ids that detect a retry are lost in a crash",
  failure: /a deposit counts twice/,
  shortest: "deposit, the crash, the restart, deposit, its reply, deposit, its reply, total, its reply",
  crashable: ["bank"],
}, {
  body: depositTwice,
  boot: {
    async bank(spec, isFixed) {
      let { total, ids } = await spec.storage.get<{ total: number; ids: number[] }>("state") ?? { total: 0, ids: [] };
      serve(spec, async (message: Deposit) => {
        if (message === "total" || ids.includes(message.id)) return total;
        [total, ids] = [total + 1, [...ids, message.id]];
        await spec.storage.set("state", { total, ids: isFixed ? ids : [] });
        return total;
      });
    },
  },
});

const acknowledgedEarly = onNodes({
  name: "an acknowledgement before the disk",
  failure: /an acknowledged write is lost/,
  shortest: "put, its reply, the crash, the restart, get, its reply",
  crashable: ["db"],
}, {
  body: {
    async client(spec) {
      await insist(spec, "db", 7);
      await sleep(spec, 100);
      assert.equal(await insist(spec, "db", "get"), 7, "an acknowledged write is lost");
    },
  },
  boot: {
    async db(spec, isFixed) {
      let value = await spec.storage.get("value") ?? 0;
      serve(spec, async (message: number | "get") => {
        if (message === "get") return value;
        const written = spec.storage.set("value", value = message);
        if (isFixed) await written;
        return "ok";
      });
    },
  },
});

const tornWrite = onNodes({
  name: "a crash between two writes",
  failure: /money has vanished/,
  shortest: "transfer, the crash, the restart, sum, its reply",
  crashable: ["bank"],
}, {
  body: {
    async client(spec) {
      await tryAsk(spec, "bank", "transfer");
      assert.equal(await insist(spec, "bank", "sum"), 100, "money has vanished");
    },
  },
  boot: {
    bank: (spec, isFixed) =>
      serve(spec, async (message: "transfer" | "sum") => {
        const { storage } = spec,
          separate = [await storage.get<number>("from") ?? 100, await storage.get<number>("to") ?? 0];
        const [from, to] = await storage.get<number[]>("both") ?? separate;
        if (message === "sum") return from + to;
        if (isFixed) await storage.set("both", [from - 30, to + 30]);
        else await storage.set("from", from - 30).then(() => storage.set("to", to + 30));
        return "ok";
      }),
  },
});

const overtakenRetry = onNodes({
  name: "a delayed write overwrites a newer one",
  failure: /the old value is back/,
  shortest: "write, the delay, write, its reply, write, its reply, the late write, get, its reply",
}, {
  body: {
    async client(spec) {
      const hasProxy = await tryAsk(spec, "proxy", { version: 1 }) !== undefined;
      if (!hasProxy) await insist(spec, "db", { version: 1 });
      await insist(spec, hasProxy ? "proxy" : "db", { version: 2 });
      await sleep(spec, 2000);
      assert.equal(await insist(spec, "db", "get"), 2, "the old value is back");
    },
  },
  boot: {
    proxy: (spec) => serve(spec, (write) => tryAsk(spec, "db", write)),
    db(spec, isFixed) {
      let version = 0;
      serve(spec, (message: { version: number } | "get") => {
        if (message !== "get" && !(isFixed && message.version < version)) version = message.version;
        return version;
      });
    },
  },
});

export const STORAGE: Bug[] = [appliedTwice, forgottenRequestIds, acknowledgedEarly, tornWrite, overtakenRetry];
