import type { ActorRef } from "../../actor_ref.ts";
import type { Strictness } from "../../events/strictness.ts";

/** Turns refs into text and back. */
export interface RefNames {
  textOf(ref: ActorRef): string;
  resolve(text: string): ActorRef;
}

/** Moves buffers to another thread without copying them. */
export interface Transfers {
  /** Moves `buffers`, which all belong to one message. They get the ids from `nextId` up. */
  send(buffers: ArrayBuffer[]): void;
  readonly nextId: number;
  /** A buffer that has arrived. */
  take(id: number): ArrayBuffer | undefined;
}

/** What encoding and decoding depend on. */
export interface CodecOptions {
  readonly refs: RefNames;
  readonly maxFrameSize: number;
  readonly maxNesting: number;
  /** For checking local messages: an instance of a local-only class is skipped instead of refused. */
  readonly passesLocalOnly?: boolean;
  readonly strict?: Pick<Strictness, "isOn" | "warn">;
  /** Set between threads. */
  readonly transfers?: Transfers;
}
