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
interface Backlog {
  head: Chunk;
  tail: Chunk;
  size: number;
}

function emptyChunk(slots: number): Chunk {
  return { slots: new Array(slots), read: 0, write: 0, next: undefined };
}

/** A message with its sender. */
export interface Letter {
  readonly message: unknown;
  readonly sender: ActorRef;
}

/** An actor's queue. The first message is held in place, so an actor that keeps up allocates nothing. */
export class Mailbox {
  /** The first message; undefined when the mailbox is empty. */
  message: unknown = undefined;
  /** The first message's sender. */
  sender: ActorRef | undefined = undefined;
  #backlog: Backlog | undefined = undefined;

  get size(): number {
    return this.message === undefined ? 0 : 1 + (this.#backlog?.size ?? 0);
  }

  push(message: unknown, sender: ActorRef): void {
    if (this.message === undefined) {
      this.message = message;
      this.sender = sender;
      return;
    }
    const backlog = this.#backlog ?? this.#openBacklog();
    let tail = backlog.tail;
    if (tail.write === tail.slots.length) {
      const slots = Math.min(FIRST_CHUNK_SLOTS + 2 * backlog.size, LARGEST_CHUNK_SLOTS);
      tail = backlog.tail = tail.next = emptyChunk(slots);
    }
    tail.slots[tail.write++] = message;
    tail.slots[tail.write++] = sender;
    backlog.size++;
  }

  /** Drops the first message. */
  advance(): void {
    const backlog = this.#backlog;
    if (backlog === undefined) {
      this.message = this.sender = undefined;
      return;
    }
    const head = backlog.head;
    const { slots, read } = head;
    this.message = slots[read];
    this.sender = slots[read + 1] as ActorRef;
    slots[read] = slots[read + 1] = undefined; // even a dropped chunk would keep them alive, once it is old
    head.read = read + 2;
    if (--backlog.size === 0) this.#backlog = undefined;
    else if (head.read === head.write) backlog.head = head.next!;
  }

  /** Puts `letters` ahead of everything that is queued, in time proportional to their number. */
  prepend(letters: readonly Letter[]): void {
    if (letters.length === 0) return;
    const slots = letters.slice(1).flatMap(({ message, sender }) => [message, sender]);
    if (this.message !== undefined) slots.push(this.message, this.sender);
    this.message = letters[0].message;
    this.sender = letters[0].sender;
    if (slots.length === 0) return;
    const head: Chunk = { slots, read: 0, write: slots.length, next: this.#backlog?.head };
    this.#backlog = { head, tail: this.#backlog?.tail ?? head, size: (this.#backlog?.size ?? 0) + slots.length / 2 };
  }

  #openBacklog(): Backlog {
    const chunk = emptyChunk(FIRST_CHUNK_SLOTS);
    return this.#backlog = { head: chunk, tail: chunk, size: 0 };
  }
}
