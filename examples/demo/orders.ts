import { Actor, ActorCrashed, type ActorRef, Config, defineExtension, Failure, type Library } from "@troupe/troupe";
import { Counter, DatabaseError, DatabasePool } from "@troupe/troupe/extensions";

export interface Order {
  id: number;
  cents: number;
}

export const SCHEMA = "create table orders (id integer primary key, cents integer not null check (cents > 0))";

/** Made-up orders. Every 400th has an amount that the table refuses. */
export function* generateOrders(count: number): Generator<Order> {
  for (let id = 1; id <= count; id++) yield { id, cents: id % 400 === 0 ? -1 : 100 + id * 37 % 9900 };
}

/** Keeps every crash in the system. */
export const CrashLog = defineExtension("CrashLog", (system) => {
  const crashes: ActorCrashed[] = [];
  system.eventStream.subscribe((crash: ActorCrashed) => void crashes.push(crash), ActorCrashed);
  return crashes;
});

export const ordersLibrary: Library = {
  reference: await Config.parseFile(new URL("./reference.conf", import.meta.url)),
  extensions: [CrashLog],
};

/** Inserts one order at a time. Some orders crash it on their first attempt, before or after the insert. */
export class Importer extends Actor<Order> {
  readonly #database = DatabasePool.get(this.context.system);

  async receive({ id, cents }: Order, sender: ActorRef): Promise<void> {
    if (id % 250 === 50) this.#crashOnce(`before inserting order ${id}`);
    try {
      // A retry may find its row already there, so the insert must be safe to repeat.
      await this.#database.executeQuery("insert into orders values ($1, $2) on conflict (id) do nothing", [id, cents]);
    } catch (error) {
      if (error instanceof DatabaseError) return sender.tell(new Failure(error));
      throw error;
    }
    if (id % 250 === 175) this.#crashOnce(`after inserting order ${id}`);
    sender.tell("imported");
  }

  /** The count is in an extension because a restart replaces the actor's fields. */
  #crashOnce(when: string): void {
    if (Counter.get(this.context.system).increment(when) === 1) throw new Error(`crashed ${when}`);
  }
}
