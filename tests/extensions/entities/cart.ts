import type { ReplyTo } from "@troupe/troupe";
import { defineEntity, PersistentActor } from "@troupe/troupe/extensions";

export type Command =
  | { type: "add"; item: string; replyTo: ReplyTo<number> }
  | { type: "read"; from: "memory" | "journal"; replyTo: ReplyTo<string[]> };

class Cart extends PersistentActor<Command, string, string[]> {
  constructor(id: string) {
    super({ persistenceId: id, initial: [] });
  }

  applyEvent(items: string[], item: string) {
    return [...items, item].sort();
  }

  async receive(command: Command) {
    if (command.type === "read") {
      return command.replyTo.tell(command.from === "memory" ? this.state : await this.checkedState());
    }
    await this.persist(command.item);
    command.replyTo.tell(this.state.length);
  }
}

export const Carts = defineEntity("Cart", Cart, { role: "shop" });
