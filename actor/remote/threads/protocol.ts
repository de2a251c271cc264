// What a pool's main thread and one worker thread say to each other.
import type { ActorRef } from "../../actor_ref.ts";
import type { LogLevel } from "../../events/logger.ts";
import type { Directive } from "../../supervision/supervisor_strategy.ts";
import type { SystemSettings } from "../../system/system_settings.ts";
import type { Packet } from "../transport/port.ts";
import type { Packed } from "./packed.ts";

/** All that a thread needs in order to start. */
export interface ThreadRecipe {
  /** The system's address, which the thread's own system shares. */
  readonly address: string;
  readonly incarnation: number;
  readonly logLevel: SystemSettings["logLevel"];
  /** The ref that takes the thread's reports, as text. */
  readonly reportsTo: string;
  readonly moduleUrl: string;
  readonly exportName: string;
  readonly actorName: string;
  /** The arguments for the actor, encoded. */
  readonly args: Uint8Array;
}

/** What is posted on the port between the two threads. */
export type Posted =
  | Packet
  | { readonly kind: "buffers"; readonly buffers: ArrayBuffer[] }
  /** Posted at once, so that it arrives even if the handler that logged it never returns. */
  | {
    readonly kind: "log";
    level: LogLevel;
    source: string;
    message: string;
    error: Packed;
    fields?: [string, Packed][];
  };

/** One side of that port. */
export type Post = (posted: Posted, transfer: ArrayBuffer[]) => void;

/** From the main thread. Commands and reports travel as messages, so they keep their order with the actor's own. */
export type Command =
  /** Asks for `done` once the actor has handled all that it was sent before. */
  | { readonly type: "mark"; readonly logLevel: SystemSettings["logLevel"] }
  | { readonly type: "resume" | "restart" | "stop" };

/** From the worker thread. */
export type Report =
  | { readonly type: "started"; readonly actor: ActorRef; readonly commands: ActorRef }
  | { readonly type: "done" | "stopped" }
  /** The actor has failed, and waits for a command. */
  | { readonly type: "failed"; readonly error: Packed; readonly message: Packed }
  /** Events of the thread's system, for the main one's event stream and its testkit. */
  | { readonly type: "deadLetter" | "unhandled"; message: Packed; sender: ActorRef; recipient: ActorRef }
  | { readonly type: "childCrashed"; actor: ActorRef; error: Packed; directive: Directive; message: Packed }
  | { readonly type: "callbackFailed"; what: string; error: Packed; isHandled: boolean };

/** A thread that has been launched. */
export interface LaunchedThread {
  readonly post: Post;
  /** Ends it at once, even inside a handler. */
  kill(): Promise<void>;
}

/** Receives a thread's events. */
export interface ThreadListener {
  posted(posted: Posted): void;
  /** The thread has ended, or could not start. Called at most once, and not after `kill`. */
  ended(error: Error): void;
}
