import type { ReplyTo } from "@troupe/troupe";
import { defineSingleton, PersistentActor } from "@troupe/troupe/extensions";
import { Carts } from "./cart.ts";
import { ShopSettings } from "./settings.ts";

interface Payment {
  readonly cartId: string;
  readonly payment: number;
}

type Command =
  | { type: "track"; payment: Payment; replyTo: ReplyTo<"tracked"> }
  | { type: "run" }
  | { type: "checked"; payment: Payment; isSettled: boolean };

type Event = { type: "tracked" | "settled"; payment: Payment };

const isSame = (a: Payment, b: Payment): boolean => a.cartId === b.cartId && a.payment === b.payment;

/** Finishes the payments that a crash or an outage of the gateway interrupted, even if the customer never returns. */
class ReconcileJob extends PersistentActor<Command, Event, readonly Payment[]> {
  constructor() {
    super({ persistenceId: "reconciler", initial: [], snapshotEvery: 1000 });
  }

  override preStart(): void {
    const { reconcileInterval } = ShopSettings.get(this.context.system);
    this.context.timers.startTimerWithFixedDelay("run", { type: "run" }, reconcileInterval);
  }

  applyEvent(unsettled: readonly Payment[], { type, payment }: Event): readonly Payment[] {
    const others = unsettled.filter((one) => !isSame(one, payment));
    return type === "tracked" ? [...others, payment] : others;
  }

  async receive(command: Command): Promise<void> {
    switch (command.type) {
      case "track":
        await this.persist({ type: "tracked", payment: command.payment });
        return command.replyTo.tell("tracked");
      case "run":
        return this.state.forEach((payment) => this.#check(payment));
      case "checked":
        if (command.isSettled) await this.persist({ type: "settled", payment: command.payment });
    }
  }

  /** The answer comes back as a message, so that a slow cart does not hold up other customers' checkouts. */
  #check(payment: Payment): void {
    this.context.pipeToSelf(
      Carts.get(this.context.system).ref(payment.cartId).call({ type: "pay", payment: payment.payment }),
      (cart) => ({ type: "checked", payment, isSettled: cart.status !== "paying" || cart.payment > payment.payment }),
      () => ({ type: "checked", payment, isSettled: false }),
    );
  }
}

/** Runs on one node of the cluster, and moves when that node goes. */
export const Reconciler = defineSingleton("Reconciler", ReconcileJob);
