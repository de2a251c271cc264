import type { ActorRef } from "../actor_ref.ts";

const FIRST_CHUNK_SLOTS = 8;
const LARGEST_CHUNK_SLOTS = 2048;

/** Messages and their senders in alternate slots, so that a message needs no envelope. */
interface Chunk {
  readonly slots: unknown[];
  read: number;
  write: number;
  next: Chunk | undefined;
}

/** The messages behind the first one. */
interface ChunkList {
  head: Chunk;
  tail: Chunk;
  size: number;
}

function emptyChunk(slots: number): Chunk {
  return { slots: new Array(slots), read: 0, write: 0, next: undefined };
}

/** A message with its sender. */
export interface QueuedMessage {
  readonly message: unknown;
  readonly sender: ActorRef;
}

/** An actor's queue. The first message is held in place, so an actor that keeps up allocates nothing. */
export class Mailbox {
  /** The first message; undefined when the mailbox is empty. */
  message: unknown = undefined;
  /** The first message's sender. */
  sender: ActorRef | undefined = undefined;
  #rest: ChunkList | undefined = undefined;

  get size(): number {
    return this.message === undefined ? 0 : 1 + (this.#rest?.size ?? 0);
  }

  push(message: unknown, sender: ActorRef): void {
    if (this.message === undefined) {
      this.message = message;
      this.sender = sender;
      return;
    }
    const rest = this.#rest ?? this.#createRest();
    let tail = rest.tail;
    if (tail.write === tail.slots.length) {
      const slots = Math.min(FIRST_CHUNK_SLOTS + 2 * rest.size, LARGEST_CHUNK_SLOTS);
      tail = rest.tail = tail.next = emptyChunk(slots);
    }
    tail.slots[tail.write++] = message;
    tail.slots[tail.write++] = sender;
    rest.size++;
  }

  /** Drops the first message. */
  advance(): void {
    const rest = this.#rest;
    if (rest === undefined) {
      this.message = this.sender = undefined;
      return;
    }
    const head = rest.head;
    const { slots, read } = head;
    this.message = slots[read];
    this.sender = slots[read + 1] as ActorRef;
    slots[read] = slots[read + 1] = undefined; // an unreachable chunk in the old generation still keeps them alive
    head.read = read + 2;
    if (--rest.size === 0) this.#rest = undefined;
    else if (head.read === head.write) rest.head = head.next!;
  }

  /** Puts `messages` ahead of everything that is queued, in time proportional to their number. */
  prepend(messages: readonly QueuedMessage[]): void {
    if (messages.length === 0) return;
    const slots = messages.slice(1).flatMap(({ message, sender }) => [message, sender]);
    if (this.message !== undefined) slots.push(this.message, this.sender);
    this.message = messages[0].message;
    this.sender = messages[0].sender;
    if (slots.length === 0) return;
    const head: Chunk = { slots, read: 0, write: slots.length, next: this.#rest?.head };
    this.#rest = { head, tail: this.#rest?.tail ?? head, size: (this.#rest?.size ?? 0) + slots.length / 2 };
  }

  #createRest(): ChunkList {
    const chunk = emptyChunk(FIRST_CHUNK_SLOTS);
    return this.#rest = { head: chunk, tail: chunk, size: 0 };
  }
}
