import { Buffer } from "node:buffer";
import type { ActorRef } from "../../actor_ref.ts";
import { frameSizeBound, putFrame } from "../frames.ts";
import { Frame } from "./protocol.ts";

/** Slabs double up to the larger size, so that a link which says little costs little. */
const FIRST_SLAB_SIZE = 512;
export const SLAB_SIZE = 64 * 1024;

/** Where a message goes: a ref or a selection. */
export interface Route {
  /** The frame that names it, and that frame's payload. */
  readonly kind: number;
  readonly text: string;
  /** `reason` completes "was not delivered: …". */
  toDeadLetter(message: unknown, sender: ActorRef | undefined, reason: string): void;
}

/** What a dead letter needs. */
export interface Envelope {
  readonly route: Route;
  readonly message: unknown;
  readonly sender: ActorRef | undefined;
}

/** A message with its parts as they go on the wire. */
export interface EncodedMessage {
  readonly envelope: Envelope;
  readonly payload: Uint8Array;
  /** The sender as text; empty for none. */
  readonly from: string;
  readonly headers: string | undefined;
}

/** Frames that are written together. They name their own recipient and sender, so any connection can carry them. */
export interface Segment {
  readonly isControl: boolean;
  readonly bytes: Uint8Array;
  readonly messages: number;
  readonly hasHeaders: boolean;
  /** Its first messages as they were given, or none. */
  originals: Envelope[] | undefined;
}

/**
 * The frames that wait for one peer, in order. They are kept as bytes, so `bytes` is close to the memory in use. The
 * objects that they were made from can be many times larger, and are kept only while the queue is short.
 */
export class SendQueue {
  bytes = 0;
  readonly #isControl: boolean;
  #queuedMessages = 0;
  #sealed: (Segment | undefined)[] = [];
  #next = 0;
  #slab: Buffer = Buffer.alloc(0);
  #nextSlabSize = FIRST_SLAB_SIZE;
  // The segment that is being filled.
  #start = 0;
  #end = 0;
  #to: string | undefined;
  #from: string | undefined;
  #messages = 0;
  #hasHeaders = false;
  #originals: Envelope[] | undefined;

  constructor(lane: "control" | "ordinary") {
    this.#isControl = lane === "control";
  }

  get hasMessages(): boolean {
    return this.#queuedMessages > 0;
  }

  addMessage({ envelope, payload, from, headers }: EncodedMessage): void {
    const { kind, text } = envelope.route;
    this.#reserve(
      frameSizeBound(text) + frameSizeBound(from) + frameSizeBound(headers ?? "") + frameSizeBound(payload),
    );
    if (this.bytes < SLAB_SIZE && this.#messages === (this.#originals?.length ?? 0)) {
      (this.#originals ??= []).push(envelope);
    }
    if (text !== this.#to) this.#put(kind, this.#to = text);
    if (from !== this.#from) this.#put(Frame.from, this.#from = from);
    if (headers !== undefined) this.#put(Frame.headers, headers);
    this.#put(Frame.message, payload);
    this.#hasHeaders ||= headers !== undefined;
    this.#messages++;
    this.#queuedMessages++;
  }

  addFrame(kind: number, text: string): void {
    this.#reserve(frameSizeBound(text));
    this.#put(kind, text);
  }

  /** Makes the next frame start a new segment. */
  seal(): void {
    if (this.#start === this.#end) return;
    this.#sealed.push({
      isControl: this.#isControl,
      bytes: new Uint8Array(this.#slab.buffer, this.#start, this.#end - this.#start),
      messages: this.#messages,
      hasHeaders: this.#hasHeaders,
      originals: this.#originals,
    });
    this.#start = this.#end;
    this.#to = this.#from = this.#originals = undefined;
    this.#messages = 0;
    this.#hasHeaders = false;
  }

  /** The oldest segment. Its bytes are never written to again. */
  peek(): Segment | undefined {
    if (this.#next === this.#sealed.length) this.seal();
    return this.#next < this.#sealed.length ? this.#sealed[this.#next] : undefined;
  }

  /** Removes the segment that `peek` gave. */
  shift(): void {
    const { bytes, messages } = this.#sealed[this.#next]!;
    this.bytes -= bytes.length;
    this.#queuedMessages -= messages;
    this.#sealed[this.#next++] = undefined;
    if (2 * this.#next < this.#sealed.length) return;
    this.#sealed = this.#sealed.slice(this.#next);
    this.#next = 0;
  }

  /** Puts segments back at the front. */
  restore(segments: Segment[]): void {
    this.#sealed = [...segments, ...this.#sealed.slice(this.#next)];
    this.#next = 0;
    for (const { bytes, messages } of segments) {
      this.bytes += bytes.length;
      this.#queuedMessages += messages;
    }
  }

  /** Removes and returns all that waits. */
  clear(): Segment[] {
    this.seal();
    const segments = this.#sealed.slice(this.#next) as Segment[];
    this.#sealed = [];
    this.#next = this.bytes = this.#queuedMessages = 0;
    return segments;
  }

  #put(kind: number, payload: Uint8Array | string): void {
    const end = putFrame(this.#slab, this.#end, kind, payload);
    this.bytes += end - this.#end;
    this.#end = end;
  }

  /** A large message gets a slab of its own size, so that little of any slab stays unused. */
  #reserve(size: number): void {
    if (this.#end + size <= this.#slab.length) return;
    this.seal();
    const isLarge = size > SLAB_SIZE / 8;
    this.#slab = Buffer.allocUnsafeSlow(isLarge ? size : Math.max(size, this.#nextSlabSize));
    this.#nextSlabSize = isLarge ? FIRST_SLAB_SIZE : Math.min(SLAB_SIZE, 2 * this.#slab.length);
    this.#start = this.#end = 0;
  }
}
