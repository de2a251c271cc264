import type { ActorRef } from "../actor_ref.ts";

const FIRST_CHUNK_LENGTH = 4;
const FULL_CHUNK_LENGTH = 1024;

/** A run of queued messages. They need no envelopes, and their usual sender is stored once. */
class Chunk {
  senders: (ActorRef | undefined)[] | undefined = undefined;
  read = 0;
  next: Chunk | undefined = undefined;

  /** `sender` is that of each message that has no entry in `senders`. */
  constructor(readonly messages: unknown[], readonly sender: ActorRef, public write: number) {}
}

/**
 * The messages behind the first one. This and `Chunk` are classes because, after one long queue, V8 would allocate
 * every such object literal in the old generation, where the short-lived ones are costly.
 */
class ChunkList {
  constructor(public head: Chunk, public tail: Chunk, public length: number) {}
}

/** Emptied arrays of full length. Reusing them saves the collector from copying a long queue, and it may drop them. */
let spareArrays: WeakRef<unknown[][]> | undefined;

function newArray(length: number): unknown[] {
  if (length === FIRST_CHUNK_LENGTH) return new Array(FIRST_CHUNK_LENGTH); // V8 inlines a constant length
  return (length === FULL_CHUNK_LENGTH && spareArrays?.deref()?.pop()) || new Array(length);
}

function recycle({ messages }: Chunk): void {
  if (messages.length !== FULL_CHUNK_LENGTH) return;
  const spares = spareArrays?.deref();
  if (spares === undefined) spareArrays = new WeakRef([messages]);
  else spares.push(messages);
}

function chunkOf(length: number, message: unknown, sender: ActorRef): Chunk {
  const messages = newArray(length);
  messages[0] = message;
  return new Chunk(messages, sender, 1);
}

function append(list: ChunkList, message: unknown, sender: ActorRef): void {
  const { tail } = list, { messages, write } = tail;
  if (write === messages.length) {
    list.tail = tail.next = chunkOf(Math.min(FIRST_CHUNK_LENGTH + list.length, FULL_CHUNK_LENGTH), message, sender);
  } else {
    messages[write] = message;
    if (sender !== tail.sender) (tail.senders ??= new Array(messages.length))[write] = sender;
    tail.write = write + 1;
  }
  list.length++;
}

/** Makes the list's first message the mailbox's first. Returns whether the list has more. */
function moveFirst(list: ChunkList, mailbox: Mailbox): boolean {
  const { head } = list, { messages, senders, read } = head;
  mailbox.firstMessage = messages[read];
  mailbox.firstSender = senders?.[read] ?? head.sender;
  // An unreachable chunk in the old generation would still keep these alive, until the next full collection.
  messages[read] = undefined;
  if (senders !== undefined) senders[read] = undefined;
  if (++head.read === head.write) {
    list.head = head.next ?? head;
    recycle(head);
  }
  return --list.length > 0;
}

/** A message with its sender. */
export interface QueuedMessage {
  readonly message: unknown;
  readonly sender: ActorRef;
}

/**
 * An actor's queue. The first message is held in place, so an actor that keeps up allocates nothing. A cell extends it,
 * which saves each actor an object.
 * @internal
 */
export class Mailbox {
  /** Undefined when the mailbox is empty. */
  firstMessage: unknown = undefined;
  firstSender: ActorRef | undefined = undefined;
  #rest: ChunkList | undefined = undefined;

  get queueLength(): number {
    return this.firstMessage === undefined ? 0 : 1 + (this.#rest?.length ?? 0);
  }

  enqueue(message: unknown, sender: ActorRef): void {
    if (this.firstMessage === undefined) {
      this.firstMessage = message;
      this.firstSender = sender;
      return;
    }
    if (this.#rest !== undefined) return append(this.#rest, message, sender);
    const chunk = chunkOf(FIRST_CHUNK_LENGTH, message, sender);
    this.#rest = new ChunkList(chunk, chunk, 1);
  }

  /** Drops the first message. */
  dequeue(): void {
    const rest = this.#rest;
    if (rest === undefined) this.firstMessage = this.firstSender = undefined;
    else if (!moveFirst(rest, this)) this.#rest = undefined;
  }

  /** Puts `queued` ahead of everything that is queued, in time proportional to their number. */
  prepend(queued: readonly QueuedMessage[]): void {
    if (queued.length === 0) return;
    const behind = queued.slice(1), rest = this.#rest;
    if (this.firstMessage !== undefined) behind.push({ message: this.firstMessage, sender: this.firstSender! });
    this.firstMessage = queued[0].message;
    this.firstSender = queued[0].sender;
    if (behind.length === 0) return;
    const head = new Chunk(behind.map(({ message }) => message), behind[0].sender, behind.length);
    head.senders = behind.map(({ sender }) => sender);
    head.next = rest?.head;
    this.#rest = new ChunkList(head, rest?.tail ?? head, (rest?.length ?? 0) + behind.length);
  }
}
