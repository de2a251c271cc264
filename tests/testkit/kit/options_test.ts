import assert from "node:assert/strict";
import { Behaviors, defineExtension, Failure, type LogEvent, type ReplyTo } from "../../../mod.ts";
import { PersistentActor } from "../../../extensions/mod.ts";
import { EventFilter, testJournal, TestKit } from "../../../testkit/mod.ts";
import { fails, kitTest, openKit, tellAll } from "../support.ts";

const Rates = defineExtension("Rates", (): { euro: number } => assert.fail("the real factory ran"));

kitTest("overrides replace an extension in a kit", (kit) => {
  assert.equal(Rates.get(kit.system).euro, 2);
}, { overrides: [Rates.override(() => ({ euro: 2 }))] });

Deno.test("a kit's logSink gets the log, which the kit still captures", async () => {
  const events: LogEvent[] = [];
  await using kit = await openKit({ logSink: (event) => events.push(event) });
  kit.system.log.warning("low stock");
  assert.deepEqual([events.map(({ message }) => message), kit.logs.length], [["low stock"], 1]);
});

kitTest("a second kit on a system cannot change its failOnCrash", (kit) => {
  assert.throws(() => new TestKit(kit.system, { failOnCrash: false }), /already has a kit/);
});

class Counter extends PersistentActor<{ replyTo: ReplyTo<number> }, number, number> {
  constructor() {
    super({ persistenceId: "counter", initial: 0 });
  }
  applyEvent(state: number, event: number) {
    return state + event;
  }
  async receive({ replyTo }: { replyTo: ReplyTo<number> }) {
    await this.persist(1);
    replyTo.tell(this.state);
  }
}

Deno.test("each kit has a journal of its own, with no set-up and no warning", async () => {
  for (const time of ["real", "virtual"] as const) {
    await using kit = await openKit({ time });
    assert.deepEqual([await kit.actorOf(Counter).call({}), await kit.actorOf(Counter).call({})], [1, 2]);
    assert.deepEqual(kit.logs, []);
    testJournal(kit.system).failNextWrite();
    await new EventFilter(kit.system, { level: "ERROR" }).intercept(() =>
      assert.rejects(kit.actorOf(Counter).call({}))
    );
  }
});

kitTest("a probe's ref can stand for a ReplyTo", async (kit) => {
  const probe = kit.probe<number | Failure>(), error = new RangeError("odd");
  const halver = kit.actorOf(Behaviors.receive(({ n, replyTo }: { n: number; replyTo: ReplyTo<number> }) => {
    if (n % 2 === 0) replyTo.tell(n / 2);
    else replyTo.fail(error);
  }));
  for (const n of [4, 3]) halver.tell({ n, replyTo: probe.ref });
  await probe.expectMsg(2);
  await probe.expectMsg(new Failure(error));
});

kitTest("a probe has Akka's tell, fishForMessagePF and testKitSettings", async (kit) => {
  const probe = kit.probe<number>(), judge = (n: number) => n === 1 ? "continue" : n === 2 ? "complete" : undefined;
  probe.tell(1, kit.ref);
  await probe.expectMsg(1);
  assert.equal(probe.lastSender, kit.ref);
  tellAll(probe, 1, 2, 3);
  assert.deepEqual(await probe.fishForMessagePF(judge), [1, 2]);
  await fails(probe.fishForMessagePF(judge), "received 3");
  assert.equal(probe.testKitSettings.getNumber("timefactor"), 3);
}, { config: "test.timefactor = 3" });

kitTest("in simulated time a fake's methods are async", async (kit) => {
  const doubled = kit.fake({ double: (n: number) => 2 * n }).double(2);
  assert(doubled instanceof Promise);
  assert.equal(await doubled, 4);
});
