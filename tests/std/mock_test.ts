import { assertSpyCallArgs, assertSpyCalls, resolvesNext, spy, stub } from "@std/testing/mock";
import { Actor, type ActorRef } from "../../mod.ts";
import { TestActorRef } from "../../testkit/mod.ts";
import { kitTest } from "../testkit/support.ts";

class Shop extends Actor<string> {
  constructor(readonly prices: { of(item: string): Promise<number> }) {
    super();
  }

  async receive(item: string, sender: ActorRef) {
    sender.tell(await this.prices.of(item));
  }
}

kitTest("a stub answers an actor, and records its calls", async (kit) => {
  const prices = { of: (_item: string) => Promise.resolve(0) };
  using lookup = stub(prices, "of", resolvesNext([3]));
  kit.send(kit.actorOf(() => new Shop(prices)), "tea");
  await kit.expectMsg(3);
  assertSpyCalls(lookup, 1);
  assertSpyCallArgs(lookup, 0, ["tea"]);
});

kitTest("a spy on an actor's own method sees the message and its sender", async (kit) => {
  const shop = new TestActorRef(kit.system, () => new Shop({ of: () => Promise.resolve(1) }));
  using receive = spy(shop.underlyingActor, "receive");
  kit.send(shop, "tea");
  assertSpyCallArgs(receive, 0, ["tea", kit.ref]);
  await kit.expectMsg(1);
});
