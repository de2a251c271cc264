import type { ActorSystem } from "@troupe/troupe";
import { Cluster } from "@troupe/troupe/extensions";
import { Carts, type CartState, type Outcome } from "./cart.ts";
import { Reconciler } from "./reconciler.ts";
import { ShopSettings } from "./settings.ts";

/** What the shop can do, on any node. A call that rejects may have taken effect, and is safe to repeat. */
export class Shop {
  readonly #system: ActorSystem;

  private constructor(system: ActorSystem) {
    this.#system = system;
  }

  /** Starts the shop on one node, and joins the cluster if the config lists that extension. */
  static async start(system: ActorSystem): Promise<Shop> {
    ShopSettings.get(system);
    await Carts.ready(system);
    await Reconciler.ready(system);
    if (system.hasExtension(Cluster)) await Cluster.get(system).join();
    return new Shop(system);
  }

  getCart(cartId: string): Promise<CartState> {
    return Carts.get(this.#system).ref(cartId).call({ type: "get" });
  }

  /** A quantity of 0 removes the item. */
  async setItem(cartId: string, item: string, quantity: number): Promise<Outcome> {
    const cents = ShopSettings.get(this.#system).prices.get(item);
    if (cents === undefined) return { refused: "there is no such item" };
    return await Carts.get(this.#system).ref(cartId).call({ type: "set", item, quantity, cents });
  }

  /** The payment is tracked before any money moves, so the reconciler can finish it whatever happens here. */
  async checkOut(cartId: string): Promise<Outcome> {
    const cart = Carts.get(this.#system).ref(cartId);
    const frozen = await cart.call({ type: "freeze" });
    if ("refused" in frozen || frozen.cart.status === "paid") return frozen;
    const { payment } = frozen.cart;
    await Reconciler.get(this.#system).ref.call({ type: "track", payment: { cartId, payment } });
    return { cart: await cart.call({ type: "pay", payment }) };
  }
}
