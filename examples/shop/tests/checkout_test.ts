// Step 2: the whole shop on one node, with a fake gateway. First in virtual time, then under many schedules and faults.
import assert from "node:assert/strict";
import { explore, TestKit } from "@troupe/troupe/testkit";
import { totalOf } from "../cart.ts";
import { Gateway, type PaymentGateway } from "../payments.ts";
import { Shop } from "../shop.ts";
import { configFile, FakeGateway } from "./support.ts";

async function openShop(gateway: FakeGateway) {
  const overrides = [Gateway.override((): PaymentGateway => kit.fake(gateway))];
  const kit = await TestKit.create({ configFile, time: "virtual", overrides });
  const shop = await Shop.start(kit.system);
  await shop.setItem("c-1", "tea", 2);
  return { kit, shop, [Symbol.asyncDispose]: () => kit.close() };
}

Deno.test("a declined cart opens again, and its next payment has a new key", async () => {
  const gateway = new FakeGateway();
  await using test = await openShop(gateway);

  gateway.declinesNext = true;
  await test.shop.checkOut("c-1");
  assert.equal((await test.shop.getCart("c-1")).status, "open");
  await test.shop.checkOut("c-1");

  assert.deepEqual([...gateway.charges], [["cart/c-1/2", 900]]);
});

Deno.test("the reconciler finishes a payment after the gateway has been down for an hour", async () => {
  const gateway = new FakeGateway();
  await using test = await openShop(gateway);

  gateway.isDown = true;
  await test.shop.checkOut("c-1");
  await test.kit.clock.advance("1 hour"); // takes no real time
  assert.equal((await test.shop.getCart("c-1")).status, "paying");
  gateway.isDown = false;
  await test.kit.clock.advance("1 minute");

  assert.equal((await test.shop.getCart("c-1")).status, "paid");
});

Deno.test("whatever fails, a customer pays at most once, and for just what is in the cart", () => {
  let fake: PaymentGateway;
  const overrides = [Gateway.override(() => fake)];
  // Without retries, one fault is enough to leave a payment to the reconciler.
  return explore(
    { configFile, config: "shop.gateway.attempts = 1", runs: 300, faults: true, overrides },
    async (kit) => {
      const gateway = new FakeGateway();
      fake = kit.fake(gateway, { mayFail: "before-or-after" });
      const shop = await Shop.start(kit.system);
      kit.always("charged at most once", () => gateway.charges.size <= 1);

      // Two or three browser tabs act at once. Any of these calls may fail.
      await shop.setItem("c-1", "tea", 1).catch(() => {});
      const tabs = [shop.checkOut("c-1"), shop.setItem("c-1", "cake", 1)];
      if (kit.system.random() < 0.5) tabs.push(shop.checkOut("c-1"));
      await Promise.allSettled(tabs);

      await kit.eventually("money that was taken shows as a paid cart", async () => {
        const cart = await shop.getCart("c-1");
        return [...gateway.charges.values()].join() === (cart.status === "paid" ? `${totalOf(cart)}` : "");
      }, { max: "5 minutes" });
      kit.sometimes("the cake was paid for", [...gateway.charges.values()].includes(825));
    },
  );
});
