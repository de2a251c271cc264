import { toMillis } from "../conf/duration.ts";
import type { Duration } from "../conf/mod.ts";
import type { ActorPath } from "./addressing/actor_path.ts";
import type { ActorRef } from "./actor_ref.ts";
import { ActorSelection } from "./addressing/actor_selection.ts";
import type { ActorSystem } from "./actor_system.ts";
import type { Cell } from "./cell/cell.ts";
import { Watching } from "./cell/death_watch.ts";
import { ReceiveTimer } from "./cell/receive_timeout.ts";
import { Logger } from "./events/logger.ts";
import type { ActorOptions, Props } from "./props.ts";
import { Timers } from "./scheduling/timers.ts";

/** A message handler for `become`. It may be async, and is called with the actor as `this`. */
export type Receive<M = unknown> = (message: M, sender: ActorRef) => unknown;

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
  stop(ref: ActorRef = this.#cell.self): void {
    if (ref === this.#cell.self) this.#cell.requestStop();
    else this.#cell.core.stop(ref);
  }

  /** Asks for one `Terminated` when `ref` stops, or at once if it already has. Returns `ref`. */
  watch<W>(ref: ActorRef<W>): ActorRef<W> {
    (this.#cell.ensureParts().watching ??= new Watching(this.#cell)).watch(ref);
    return ref;
  }

  /** Ends a watch. No `Terminated` for `ref` is received afterwards, even if one was queued. */
  unwatch(ref: ActorRef): void {
    this.#cell.parts?.watching?.unwatch(ref);
  }

  /** Handles the next messages with `handler`. With `discardOld: false`, `unbecome` returns to the current one. */
  become(handler: Receive<M>, options: { discardOld?: boolean } = {}): void {
    if (typeof handler !== "function") throw new TypeError(`Cannot become a ${typeof handler}: pass a function`);
    const handlers = this.#cell.ensureParts().handlers ??= [];
    if (options.discardOld ?? true) handlers.pop();
    handlers.push(handler as Receive);
  }

  /** Returns to the handler that `become` kept, or else to `receive`. */
  unbecome(): void {
    this.#cell.parts?.handlers?.pop();
  }

  /** Sets the current message aside, with its sender, until `unstashAll` or a restart. */
  stash(): void {
    const cell = this.#cell;
    if (cell.currentMessage === undefined) {
      throw new Error(`Cannot stash in ${cell.path}: no message is being handled, or it is already stashed`);
    }
    (cell.ensureParts().stash ??= []).push({ message: cell.currentMessage, sender: cell.currentSender! });
    cell.currentMessage = undefined;
  }

  /** Puts the stashed messages back at the front of the mailbox, in their order. */
  unstashAll(): void {
    const { parts, mailbox } = this.#cell;
    if (parts?.stash === undefined) return;
    mailbox.prepend(parts.stash);
    parts.stash = undefined;
    this.#cell.wake();
  }

  /** Sends a `ReceiveTimeout` each time that the actor has been idle this long. Undefined turns it off. */
  setReceiveTimeout(idle: Duration | undefined): void {
    const millis = idle === undefined ? undefined : toMillis(idle, "receive timeout");
    if (millis === 0) throw new RangeError("Cannot set a receive timeout of 0: pass undefined to turn it off");
    const parts = this.#cell.ensureParts();
    parts.receiveTimer?.cancel();
    const isOff = millis === undefined || parts.isReceiveTimeoutDisabled || this.#cell.phase === "dead";
    parts.receiveTimer = isOff ? undefined : new ReceiveTimer(this.#cell, millis);
  }
}
