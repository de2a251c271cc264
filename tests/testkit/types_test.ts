import assert from "node:assert/strict";
import { Actor, Behaviors } from "../../mod.ts";
import { TestActorRef, type TestKit } from "../../testkit/mod.ts";
import { kitTest, tellAll } from "./support.ts";

type Reply = { type: "ok"; value: number } | { type: "refused"; why: string };

class Adder extends Actor<number> {
  sum = 0;
  receive(n: number) {
    this.sum += n;
  }
}

/** Never called: `deno test` fails to check this file if one of these lines compiles. */
async function _mistakes(kit: TestKit) {
  const probe = kit.probe<Reply>();
  const adder = new TestActorRef(kit.system, Adder);
  // @ts-expect-error: not a Reply
  await probe.expectMsg("ok");
  // @ts-expect-error: a field of the wrong type
  await probe.expectMsg({ type: "ok", value: "1" });
  // @ts-expect-error: not a Reply
  await probe.expectMsgAllOf([1]);
  // @ts-expect-error: not a Reply
  await probe.expectMsgAnyOf([1]);
  // @ts-expect-error: no such field
  await probe.expectMsgMatching({ valeu: 1 });
  // @ts-expect-error: no such tag
  await probe.expectMsgType("accepted");
  // @ts-expect-error: the other member's field
  (await probe.expectMsgType("ok")).why;
  // @ts-expect-error: not a Reply
  probe.ref.tell(1);
  // @ts-expect-error: it takes numbers
  probe.send(kit.actorOf(Adder), "1");
  // @ts-expect-error: it takes numbers
  probe.send(adder, "1");
  // @ts-expect-error: it takes numbers
  adder.tell("1");
  // @ts-expect-error: it takes numbers
  await adder.receive("1");
  // @ts-expect-error: no such field
  adder.underlyingActor.total;
  // @ts-expect-error: it takes numbers
  new TestActorRef(kit.system, Behaviors.receive((_: number) => {})).tell("1");
}

kitTest("results have the narrowed types", async (kit) => {
  const probe = kit.probe<Reply>();
  tellAll(probe, { type: "ok", value: 1 }, { type: "ok", value: 2 });
  tellAll(kit, 3, "four");
  const first: number = (await probe.expectMsgType("ok")).value;
  const second: number = await probe.expectMsgPF((m) => m.type === "ok" ? m.value : undefined);
  const [text, third]: [string, number] = await kit.expectMsgAllClassOf([String, Number]);
  const sum: number = new TestActorRef(kit.system, Adder).underlyingActor.sum;
  assert.deepEqual([sum, first, second, third, text], [0, 1, 2, 3, "four"]);
});
