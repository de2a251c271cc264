// Step 1: one actor, one probe.
import assert from "node:assert/strict";
import { gracefulStop } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";
import { Cart, type Outcome, totalOf } from "../cart.ts";
import { configFile } from "./support.ts";

Deno.test("an empty cart cannot be checked out", async () => {
  await using kit = await TestKit.create({ configFile });
  const probe = kit.probe<Outcome>();

  kit.actorOf(() => new Cart("c-1")).tell({ type: "freeze", replyTo: probe.ref });

  await probe.expectMsg({ refused: "the cart is empty" });
});

Deno.test("a cart has its items back when it starts again", async () => {
  await using kit = await TestKit.create({ configFile });
  const first = kit.actorOf(() => new Cart("c-1"));
  await first.call({ type: "set", item: "tea", quantity: 2, cents: 450 });
  await gracefulStop(first);

  const cart = await kit.actorOf(() => new Cart("c-1")).call({ type: "get" });

  assert.equal(totalOf(cart), 900);
});
