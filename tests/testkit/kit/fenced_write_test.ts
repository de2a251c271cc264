import assert from "node:assert/strict";
import type { ActorRef } from "../../../mod.ts";
import { PersistentActor } from "../../../extensions/mod.ts";
import { explore, type TestKit } from "../../../testkit/mod.ts";

class Writer extends PersistentActor<string, string, null> {
  constructor() {
    super({ persistenceId: "shared", initial: null });
  }

  applyEvent() {
    return null;
  }

  async receive(message: string, sender: ActorRef) {
    if (message === "write") await this.persist("written");
    sender.tell("ok");
  }
}

async function writeFromStaleCopy(kit: TestKit, onlyAfterFault: boolean) {
  const [stale, fresh] = [kit.actorOf(Writer), kit.actorOf(Writer)];
  const service = kit.fake({ work() {} }, { mayFail: true });
  await stale.ask("recover");
  const hasFailed = await service.work().then(() => false, () => true);
  if (onlyAfterFault && !hasFailed) return;
  await fresh.ask("write").catch(() => {});
  await stale.ask("write").catch(() => {});
}

const OPTIONS = { ambient: false, config: "test.strict = on", runs: 50, faults: { kinds: ["fail"] } } as const;

Deno.test("under test.strict, a write that the journal refuses is expected after a fault, and only then", async () => {
  await explore(OPTIONS, (kit) => writeFromStaleCopy(kit, true));
  await assert.rejects(explore(OPTIONS, (kit) => writeFromStaleCopy(kit, false)), /another writer/);
});
