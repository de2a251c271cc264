import type { ReplyTo } from "@troupe/troupe";
import { defineEntity, PersistentActor } from "@troupe/troupe/extensions";
import { charge, type Verdict } from "./payments.ts";

export interface CartState {
  readonly status: "open" | "paying" | "paid";
  readonly items: Readonly<Record<string, { readonly quantity: number; readonly cents: number }>>;
  /** Counts the checkouts. A declined cart opens again, and its next payment needs a new key. */
  readonly payment: number;
}

/** The answer to a command that the cart may turn down. */
export type Outcome = { cart: CartState } | { refused: string };

export type CartCommand =
  | { type: "get"; replyTo: ReplyTo<CartState> }
  | { type: "set"; item: string; quantity: number; cents: number; replyTo: ReplyTo<Outcome> }
  | { type: "freeze"; replyTo: ReplyTo<Outcome> }
  | { type: "pay"; payment: number; replyTo: ReplyTo<CartState> };

type CartEvent =
  | { type: "set"; item: string; quantity: number; cents: number }
  | { type: "frozen" }
  | { type: Verdict };

export function totalOf({ items }: CartState): number {
  return Object.values(items).reduce((total, { quantity, cents }) => total + quantity * cents, 0);
}

/** One shopping cart. Every command is safe to repeat, so a caller that got no answer can send it again. */
export class Cart extends PersistentActor<CartCommand, CartEvent, CartState> {
  constructor(id: string) {
    super({ persistenceId: `cart/${id}`, initial: { status: "open", items: {}, payment: 0 }, snapshotEvery: 100 });
  }

  applyEvent(cart: CartState, event: CartEvent): CartState {
    switch (event.type) {
      case "set": {
        const { [event.item]: _replaced, ...others } = cart.items, { item, quantity, cents } = event;
        return { ...cart, items: quantity === 0 ? others : { ...others, [item]: { quantity, cents } } };
      }
      case "frozen":
        return { ...cart, status: "paying", payment: cart.payment + 1 };
      case "approved":
        return { ...cart, status: "paid" };
      case "declined":
        return { ...cart, status: "open" };
    }
  }

  async receive(command: CartCommand): Promise<void> {
    switch (command.type) {
      case "get":
        return command.replyTo.tell(await this.checkedState());
      case "set": {
        const { item, quantity, cents, replyTo } = command;
        if (this.state.status !== "open") return replyTo.tell({ refused: `the cart is ${this.state.status}` });
        await this.persist({ type: "set", item, quantity, cents });
        return replyTo.tell({ cart: this.state });
      }
      case "freeze":
        if (totalOf(this.state) === 0) return command.replyTo.tell({ refused: "the cart is empty" });
        if (this.state.status === "open") await this.persist({ type: "frozen" });
        return command.replyTo.tell({ cart: this.state });
      case "pay":
        // After a failover this copy of the cart may be out of date, and money must not move on old news.
        await this.checkedState();
        if (this.state.status === "paying" && this.state.payment === command.payment) await this.#pay();
        return command.replyTo.tell(this.state);
    }
  }

  /** Leaves the cart "paying" if the gateway gives no verdict. */
  async #pay(): Promise<void> {
    const key = `${this.persistenceId}/${this.state.payment}`, cents = totalOf(this.state);
    const verdict = await charge(this.context.system, key, cents).catch((error) => {
      this.log.warning("The gateway gave no verdict", { fields: { key, reason: `${error}` } });
    });
    if (verdict === undefined) return;
    await this.persist({ type: verdict });
    this.log.info(`Payment ${verdict}`, { fields: { key, cents } });
  }
}

/** An actor for each cart id, on whichever node owns that id. */
export const Carts = defineEntity("Cart", (id) => new Cart(id));
