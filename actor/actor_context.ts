import { toMillis } from "../conf/duration.ts";
import type { Duration } from "../conf/mod.ts";
import type { ActorPath } from "./addressing/actor_path.ts";
import type { ActorRef } from "./actor_ref.ts";
import { ActorSelection } from "./addressing/actor_selection.ts";
import type { ActorSystem } from "./actor_system.ts";
import type { Cell } from "./cell/cell.ts";
import { Watching } from "./cell/death_watch.ts";
import { ReceiveTimer } from "./cell/receive_timeout.ts";
import { pipeToSelf } from "./cell/piped_result.ts";
import { StashOverflowError } from "./errors.ts";
import { Logger } from "./events/logger.ts";
import { emptyMessageError } from "./messaging/messages.ts";
import type { ActorOptions, Props } from "./props.ts";
import { Timers } from "./scheduling/timers.ts";
import { discard } from "./util/thenable.ts";

/** A message handler for `become`. It may be async, and is called with the actor as `this`. */
export type Receive<M = unknown> = (message: M, sender: ActorRef) => unknown;

const BECOME_OPTIONS = ["discardOld"];
const RECEIVE_TIMEOUT_OPTIONS = ["ignore"];

function rethrow(error: unknown): never {
  throw error;
}

function watchingOf(cell: Cell): Watching {
  return cell.ensureParts().watching ??= new Watching(cell);
}

/** What an actor can do to itself and its children. */
export class ActorContext<M = unknown> {
  readonly #cell: Cell;
  #log: Logger | undefined;

  /** @ignore Use `this.context`. */
  constructor(cell: Cell) {
    this.#cell = cell;
  }

  /** The actor's ref. */
  get self(): ActorRef<M> {
    return this.#cell.self;
  }

  /** The actor's supervisor. */
  get parent(): ActorRef {
    return (this.#cell.parent ?? this.#cell).self;
  }

  /** The children that have not yet stopped, oldest first. */
  get children(): ActorRef[] {
    return this.#cell.children.map((child) => child.self);
  }

  /** The actor's system. */
  get system(): ActorSystem {
    return this.#cell.core.system;
  }

  /** Logs with the actor's path as the source. */
  get log(): Logger {
    return this.#log ??= new Logger(this.#cell.core, () => this.#cell.path.toString());
  }

  /** The actor's named timers. */
  get timers(): Timers<M> {
    return this.#cell.ensureParts().timers ??= new Timers(this.#cell);
  }

  /** The child with this name, unless it has stopped. */
  child<C = unknown>(name: string): ActorRef<C> | undefined {
    return this.#cell.childNamed(name)?.self;
  }

  /** Creates a child. The second argument is its name, or the options. */
  actorOf<C>(props: Props<C>, name?: string | ActorOptions, options?: ActorOptions): ActorRef<C> {
    return this.#cell.spawn(props, name, options);
  }

  /** The actors at a path, which is relative to this actor unless it starts with "/" or an address. */
  actorSelection<S = unknown>(path: string | ActorPath): ActorSelection<S> {
    return new ActorSelection(this.#cell, path);
  }

  /** Stops an actor, by default this one, after its current message. Its queued messages become dead letters. */
  stop(ref?: ActorRef): void {
    const cell = this.#cell;
    if (ref === undefined && arguments.length > 0) {
      cell.core.strict.report(
        "context.stop was given undefined, which stops the calling actor: check that the child exists, " +
          "or write context.stop() to stop the caller",
      );
    }
    if (ref === undefined || ref === cell.self) cell.requestStop();
    else cell.core.stop(ref);
  }

  /** Asks for one `Terminated` when `ref` stops, or at once if it already has. Returns `ref`. */
  watch<W>(ref: ActorRef<W>): ActorRef<W> {
    watchingOf(this.#cell).watch(ref);
    return ref;
  }

  /** Like `watch`, but the actor receives `message` in place of the `Terminated`. Returns `ref`. */
  watchWith<W>(ref: ActorRef<W>, message: M): ActorRef<W> {
    if (message === undefined || message === null) throw emptyMessageError(message, this.#cell.path);
    watchingOf(this.#cell).watch(ref, message);
    return ref;
  }

  /** Ends a watch. No `Terminated` for `ref` is received afterwards, even if one was queued. */
  unwatch(ref: ActorRef): void {
    this.#cell.parts?.watching?.unwatch(ref);
  }

  /**
   * Sends this actor the message that `onValue` or `onError` makes of the outcome of `promise`. Unlike `await`, this
   * lets the actor handle other messages meanwhile. Without `onError`, a rejection is a failure of the actor.
   */
  pipeToSelf<T>(promise: PromiseLike<T>, onValue: (value: T) => M, onError: (error: unknown) => M = rethrow): void {
    if (typeof onValue !== "function" || typeof onError !== "function") {
      discard(promise);
      throw new TypeError("Cannot pipe to self without a function that makes the message: pass (value) => message");
    }
    if (typeof promise === "function") {
      throw new TypeError("Cannot pipe a function to self: pass the promise that it returns");
    }
    pipeToSelf(this.#cell, promise, onValue, onError);
  }

  /** Handles the next messages with `handler`. With `discardOld: false`, `unbecome` returns to the current one. */
  become(handler: Receive<M>, options?: { discardOld?: boolean }): void {
    if (typeof handler !== "function") throw new TypeError(`Cannot become a ${typeof handler}: pass a function`);
    this.#cell.core.strict.checkOptions(options, BECOME_OPTIONS, "become");
    const handlers = this.#cell.ensureParts().handlers ??= [];
    if (options?.discardOld ?? true) handlers.pop();
    handlers.push(handler as Receive);
  }

  /** Returns to the handler that `become` kept, or else to `receive`. */
  unbecome(): void {
    this.#cell.parts?.handlers?.pop();
  }

  /** Sets the current message aside, with its sender, until `unstashAll` or a restart. */
  stash(): void {
    const cell = this.#cell;
    if (cell.currentEntry === undefined) {
      throw new Error(`Cannot stash in ${cell.path}: no message is being handled, or it is already stashed`);
    }
    const parts = cell.ensureParts(), stash = parts.stash ??= [];
    if (stash.length === parts.stashCapacity) {
      throw new StashOverflowError(`Cannot stash in ${cell.path}: the stash is full (stashCapacity ${stash.length})`);
    }
    stash.push({ message: cell.currentEntry, sender: cell.currentSender! });
    cell.currentEntry = undefined;
  }

  /** How many messages are stashed. */
  get stashSize(): number {
    return this.#cell.parts?.stash?.length ?? 0;
  }

  /** Puts the stashed messages back at the front of the mailbox, in their order. */
  unstashAll(): void {
    const { parts } = this.#cell;
    if (parts?.stash === undefined) return;
    this.#cell.prepend(parts.stash);
    parts.stash = undefined;
    this.#cell.wake();
  }

  /**
   * Sends a `ReceiveTimeout` each time that the actor has been idle this long. Undefined turns it off. A message for
   * which `ignore` returns true is handled as usual, but does not start the wait again.
   */
  setReceiveTimeout(idle: Duration | undefined, options?: { ignore?: (message: M) => boolean }): void {
    this.#cell.core.strict.checkOptions(options, RECEIVE_TIMEOUT_OPTIONS, "setReceiveTimeout");
    const ignore = options?.ignore as ((message: unknown) => boolean) | undefined;
    if (ignore !== undefined && typeof ignore !== "function") {
      throw new TypeError(`Cannot use a ${typeof ignore} as ignore: pass (message) => boolean`);
    }
    const millis = idle === undefined ? undefined : toMillis(idle, "receive timeout");
    if (millis === 0) throw new RangeError("Cannot set a receive timeout of 0: pass undefined to turn it off");
    const parts = this.#cell.ensureParts();
    parts.receiveTimer?.cancel();
    const isOff = millis === undefined || parts.isReceiveTimeoutDisabled || this.#cell.phase === "dead";
    parts.receiveTimer = isOff ? undefined : new ReceiveTimer(this.#cell, millis, ignore);
  }
}
