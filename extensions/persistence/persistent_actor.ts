import { Actor } from "../../actor/actor.ts";
import type { ActorContext, Receive } from "../../actor/actor_context.ts";
import type { ActorRef } from "../../actor/actor_ref.ts";
import { errorMessage } from "../../actor/errors.ts";
import { unknownOptions } from "../../actor/events/strictness.ts";
import { isThenable } from "../../actor/util/thenable.ts";
import { encodeEvent } from "./encoding.ts";
import { PersistError, quoteId } from "./errors.ts";
import { EventLog } from "./event_log.ts";
import { checkCount, checkId } from "./journal.ts";

/** What a `PersistentActor` passes to `super`. */
export interface PersistentActorOptions<State> {
  /** The name of this actor's events in the journal. Any string will do. One actor at a time should use it. */
  persistenceId: string;
  /** The state before the first event. */
  initial: State;
  /** Saves the state after this many events, so that a recovery reads fewer. By default there are no snapshots. */
  snapshotEvery?: number;
  /** Snapshots of another version are ignored. Raise it when `State` or `applyEvent` changes. The default is 1. */
  snapshotVersion?: number;
}

type AnyPersistentActor = PersistentActor<unknown, unknown, unknown>;

const OPTIONS = ["persistenceId", "initial", "snapshotEvery", "snapshotVersion"];

function checkOptions(options: PersistentActorOptions<unknown>): void {
  const problem = unknownOptions(options, OPTIONS, "PersistentActor");
  if (problem !== undefined) throw new TypeError(problem);
  if (options === undefined || !("initial" in options)) {
    throw new TypeError("Cannot create a PersistentActor without its options: super({ persistenceId, initial })");
  }
  checkId(options.persistenceId);
  checkCount("snapshotEvery", options.snapshotEvery, 1);
  checkCount("snapshotVersion", options.snapshotVersion, 0);
}

function encodeAll(id: string, events: unknown[]): string[] {
  try {
    return events.flat().map((event) => {
      if (event === undefined || event === null) throw new TypeError(`an event is ${event}`);
      if (Array.isArray(event)) throw new TypeError("an event is an array; put it in an object");
      return encodeEvent(event);
    });
  } catch (error) {
    throw new TypeError(`Cannot persist to ${quoteId(id)}: ${errorMessage(error)}`);
  }
}

/**
 * An actor whose state outlives the process. It stores each change as an event, and rebuilds its state from its events
 * before `preStart` and its first command.
 *
 * ```ts
 * import { ActorSystem, type ActorRef } from "@troupe/troupe";
 * import { PersistentActor } from "@troupe/troupe/extensions";
 *
 * class Total extends PersistentActor<number, { added: number }, number> {
 *   constructor() {
 *     super({ persistenceId: "total", initial: 0 });
 *   }
 *   applyEvent(total: number, event: { added: number }) {
 *     return total + event.added;
 *   }
 *   async receive(amount: number, sender: ActorRef) {
 *     await this.persist({ added: amount });
 *     sender.tell(this.state);
 *   }
 * }
 *
 * await using system = await ActorSystem.create("app", { config: 'database.uri = "sqlite:totals.db"' });
 * console.log(await system.actorOf(Total).ask(5)); // 5, and 10 on the next run
 * ```
 */
export abstract class PersistentActor<Command, Event, State> extends Actor<Command> {
  readonly #log: EventLog<Event, State>;
  /** "outdated" follows a failed write or check, and "crashed" once the supervisor has been told. */
  #phase: "new" | "ready" | "outdated" | "crashed" = "new";
  #failure: unknown;
  /** The end of the writes and checks that are under way. It never rejects. */
  #pending: Promise<void> | undefined;
  #isFinishing = false;
  /** What `preStart` returned to `postRestart`, which may drop it. */
  #starting: unknown;
  #receive: Receive<Command> | undefined;

  /** Throws if an option is unknown or invalid. */
  constructor(options: PersistentActorOptions<State>) {
    super();
    checkOptions(options);
    this.#log = new EventLog(this.context.system, this, options);
    // These hide the subclass's methods and call them, so that a subclass cannot skip recovery by leaving out `super`.
    this.preStart = PersistentActor.#preStart;
    this.postRestart = PersistentActor.#postRestart;
    this.context.become = PersistentActor.#become;
  }

  /** The name of this actor's events in the journal. */
  get persistenceId(): string {
    return this.#log.id;
  }

  /** The state after the events so far. Only `applyEvent` should change it. */
  get state(): State {
    this.#checkRecovered("read the state of");
    return this.#log.state;
  }

  /** The number of the last event that was applied, or 0. */
  get sequenceNumber(): number {
    return this.#log.sequenceNumber;
  }

  /** Gives the state after `event`. It runs again in each recovery, so it must do nothing else. */
  abstract applyEvent(state: State, event: Event): State;

  /** Turns an event that older code stored into today's form. A recovery calls it for each event that it reads. */
  upgradeEvent(stored: unknown): Event {
    return stored as Event;
  }

  /**
   * Stores the events, given one by one or as an array, all or none. Resolves when they are durable and applied. After
   * a `PersistError` the actor restarts and recovers, even if the error is caught.
   */
  persist(...events: (Exclude<Event, readonly unknown[]> | readonly Event[])[]): Promise<void> {
    try {
      this.#checkRecovered("persist to");
      const texts = encodeAll(this.#log.id, events);
      return this.#enqueue(() => texts.length === 0 ? undefined : this.#log.append(texts));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * The state, once the journal has confirmed that it has no newer event. If it has one, this rejects with a
   * `PersistError`, and the actor restarts and recovers.
   */
  async checkedState(): Promise<State> {
    this.#checkRecovered("check the state of");
    let unreachable: { error: unknown } | undefined;
    await this.#enqueue(() =>
      this.#log.check().catch((error) => {
        if (error instanceof PersistError) throw error;
        unreachable = { error }; // a failed read leaves the state as good as it was
      })
    );
    if (unreachable !== undefined) throw unreachable.error;
    return this.#log.state;
  }

  #checkRecovered(action: string): void {
    if (this.#phase !== "new") return;
    throw new Error(
      `Cannot ${action} ${quoteId(this.#log.id)} before it has recovered: do that in the preStart method or a handler`,
    );
  }

  /** Runs `work` after the earlier work. If it fails, this instance's state can no longer be trusted. */
  #enqueue(work: () => Promise<void> | undefined): Promise<void> {
    const run = async (): Promise<void> => {
      if (this.#phase !== "ready") throw this.#failure;
      await work();
    };
    const result = this.#pending?.then(run) ?? run();
    const end = (): void => {
      if (this.#pending === pending) this.#pending = undefined;
    };
    const pending = this.#pending = result.then(end, (error) => {
      end();
      if (this.#phase !== "ready") return;
      this.#phase = "outdated";
      this.#failure = error;
      // No handler will fail with it, and the caller may have dropped the promise.
      if (!this.#isFinishing) this.log.error(`Failed outside any handler: ${errorMessage(error)}`, error);
    });
    return result;
  }

  /** Ends a handler or hook: waits for writes that it did not await, and fails it if a write has failed. */
  async #finish(result: unknown): Promise<void> {
    this.#isFinishing = true;
    try {
      await result;
    } finally {
      while (this.#pending !== undefined) await this.#pending;
      this.#isFinishing = false;
      if (this.#phase === "outdated") this.#phase = "crashed";
    }
    if (this.#phase === "crashed") throw this.#failure;
  }

  #handle(handler: Receive<Command>, command: Command, sender: ActorRef): unknown {
    if (this.#phase === "crashed") return this.#stopAfterResume();
    // Both can follow a persist from outside any handler, such as in a promise callback.
    if (this.#phase === "outdated") return this.#finish(undefined);
    if (this.#pending !== undefined) return this.#pending.then(() => this.#handle(handler, command, sender));
    let result: unknown;
    try {
      result = handler.call(this, command, sender);
    } catch (error) {
      if (this.#pending === undefined) throw error;
      result = Promise.reject(error);
    }
    return this.#pending === undefined && !isThenable(result) ? result : this.#finish(result);
  }

  #stopAfterResume(): void {
    this.log.error(`Stopping: the state of ${quoteId(this.#log.id)} is out of date, so it must restart and not resume`);
    this.context.stash(); // so that this command becomes a dead letter too
    this.context.stop();
  }

  async #recoverThen(hook: () => unknown): Promise<void> {
    this.#receive = this.receive;
    this.receive = PersistentActor.#guardedReceive;
    await this.#log.recover();
    this.#phase = "ready";
    await this.#finish((async () => {
      await hook();
      await this.#starting;
    })());
  }

  static #preStart(this: AnyPersistentActor): unknown {
    const hook = (): unknown => Object.getPrototypeOf(this).preStart.call(this);
    return this.#phase === "new" ? this.#recoverThen(hook) : this.#starting = hook();
  }

  static #postRestart(this: AnyPersistentActor, error: unknown): unknown {
    return this.#recoverThen(() => Object.getPrototypeOf(this).postRestart.call(this, error));
  }

  static #guardedReceive(this: AnyPersistentActor, command: unknown, sender: ActorRef): unknown {
    return this.#handle(this.#receive!, command, sender);
  }

  static #become(this: ActorContext, handler: Receive<never>, options?: { discardOld?: boolean }): void {
    function guarded(this: AnyPersistentActor, command: unknown, sender: ActorRef): unknown {
      return this.#handle(handler as Receive, command, sender);
    }
    Object.getPrototypeOf(this).become.call(this, typeof handler === "function" ? guarded : handler, options);
  }
}
