import { AsyncLocalStorage } from "node:async_hooks";
import type { ActorRef } from "../../actor/mod.ts";
import type { Origin } from "./protocol.ts";

/** A message that waits for its entity. */
export class Held {
  /** Runs code in the async context of the message's sender, whoever releases the message. */
  readonly inContext: (run: () => void) => void = AsyncLocalStorage.snapshot();

  /** `origin` is absent for a message that this node must route. Otherwise that node sent it here. */
  constructor(
    readonly message: unknown,
    readonly sender: ActorRef | undefined,
    public origin?: Origin,
  ) {}
}

/** The messages for one id. They are sent on in the order of these lists. */
class Queues {
  /** This node's messages that another node gave back. They are older than all in `own`. */
  returned: Held[] = [];
  own: Held[] = [];
  /** From other nodes, which take this one for the owner. */
  foreign: Held[] = [];
}

/** The messages that wait on one node for the entities of one type. */
export class MessageBuffer {
  size = 0;
  readonly #byId = new Map<string, Queues>();

  has(id: string): boolean {
    return this.size > 0 && this.#byId.has(id);
  }

  hasOwn(id: string): boolean {
    const queues = this.size > 0 ? this.#byId.get(id) : undefined;
    return queues !== undefined && queues.returned.length + queues.own.length > 0;
  }

  get ids(): string[] {
    return [...this.#byId.keys()];
  }

  add(id: string, held: Held): void {
    this.#add(id, held.origin === undefined ? "own" : "foreign", held);
  }

  /** Adds a message of this node's that another node gave back. */
  addReturned(id: string, held: Held): void {
    this.#add(id, "returned", held);
  }

  /** Removes this node's messages for `id`, in the order in which they were sent. */
  takeOwn(id: string): Held[] {
    return this.#take(id, "returned").concat(this.#take(id, "own"));
  }

  /** Removes other nodes' messages for `id`: all, or those that `isWanted` accepts. */
  takeForeign(id: string, isWanted?: (held: Held) => boolean): Held[] {
    return this.#take(id, "foreign", isWanted);
  }

  #add(id: string, queue: keyof Queues, held: Held): void {
    let queues = this.#byId.get(id);
    if (queues === undefined) this.#byId.set(id, queues = new Queues());
    queues[queue].push(held);
    this.size++;
  }

  #take(id: string, queue: keyof Queues, isWanted?: (held: Held) => boolean): Held[] {
    const queues = this.#byId.get(id);
    if (queues === undefined) return [];
    const all = queues[queue], taken = isWanted === undefined ? all : all.filter(isWanted);
    queues[queue] = isWanted === undefined ? [] : all.filter((held) => !isWanted(held));
    this.size -= taken.length;
    if (queues.returned.length + queues.own.length + queues.foreign.length === 0) this.#byId.delete(id);
    return taken;
  }
}
