import { recipientOf } from "../actor/actor_ref.ts";
import { Cell } from "../actor/cell/cell.ts";
import { ACTOR_OPTIONS } from "../actor/cell/spawn.ts";
import { errorMessage } from "../actor/errors.ts";
import { emptyMessageError, Notice } from "../actor/messaging/messages.ts";
import { type Actor, ActorCrashed, type ActorOptions, ActorRef, type Behavior, type Props } from "../actor/mod.ts";
import { isThenable } from "../actor/util/thenable.ts";
import type { ActorSystem } from "../extensions/actor_system.ts";
import { startOnCallingThread } from "./probe/calling_thread.ts";
import { type Harness, harnessOf } from "./kit/harness.ts";

/**
 * The messages that the actor class `A` accepts.
 * @internal
 */
export type MessageOf<A extends Actor> = A["self"] extends ActorRef<infer M> ? M : never;

/** Options of `TestActorRef` and `TestFSMRef`. */
export interface TestActorOptions extends ActorOptions {
  /** A local actor or a probe's ref, which becomes `context.parent` and supervises. The default is `/user`. */
  parent?: ActorRef;
}

/**
 * A ref whose actor runs inside `tell`, and whose instance a test can look into. It is supervised and watched like any
 * other actor, but gets no `ReceiveTimeout`.
 */
export class TestActorRef<A extends Actor = Actor, M = MessageOf<A>> extends ActorRef<M> {
  readonly #cell: Cell;
  readonly #harness: Harness;

  /** Creates the actor, which has started on return unless a hook is async. The third argument is a name, or options. */
  constructor(
    system: ActorSystem,
    props: (new () => A) | (() => A) | (() => Behavior<M>) | Behavior<M>,
    name?: string | TestActorOptions,
    options?: TestActorOptions,
  ) {
    const harness = harnessOf(system);
    harness.core.strict.checkOptions(
      typeof name === "object" ? name : options,
      [...ACTOR_OPTIONS, "parent"],
      new.target.name,
    );
    const all = typeof name === "object" ? name : name === undefined ? options : { ...options, name };
    const parent = all?.parent === undefined ? harness.core.userGuardian : recipientOf(all.parent);
    if (!(parent instanceof Cell) || parent.core !== harness.core) {
      throw new TypeError(`Cannot use ${parent.path} as a parent: it is not an actor of the system ${system.name}`);
    }
    const cell = parent.createChild(props as Props, all);
    super(cell, cell.self.uid);
    this.#cell = cell;
    this.#harness = harness;
    cell.self = this;
    cell.disableReceiveTimeout();
    startOnCallingThread(cell);
  }

  /** The instance that is handling messages. A restart replaces it. */
  get underlyingActor(): A {
    if (this.#cell.actor !== undefined) return this.#cell.actor as A;
    throw this.#unavailable("get the underlying actor of");
  }

  /**
   * Calls the actor's current handler, and rejects with its error, which no supervisor sees. If the actor is inside an
   * async handler, the message waits for its turn.
   */
  receive(message: M, sender: ActorRef = this.#cell.core.deadLetters.ref): Promise<void> {
    const cell = this.#cell;
    return new Promise((resolve, reject) => {
      if (message === undefined || message === null) throw emptyMessageError(message, this.path);
      const watcher = { watchedTerminated: () => reject(this.#unavailable("call receive on")) };
      const handle = (): undefined => {
        cell.removeWatcher(watcher);
        invokeUnsupervised(cell, message, sender).then(resolve, reject);
      };
      cell.addWatcher(watcher);
      cell.notify(new Notice(handle), sender);
    });
  }

  #unavailable(action: string): Error {
    const state = this.#cell.isStopping ? "has stopped" : "is restarting";
    const crash = this.#harness.incidents.recent.toArray()
      .findLast((event): event is ActorCrashed => event instanceof ActorCrashed && event.actor === this);
    const failure = crash === undefined ? "" : `. Its last failure: ${errorMessage(crash.error)}`;
    return new Error(`Cannot ${action} ${this.path}: it ${state}${failure}`, crash && { cause: crash.error });
  }
}

/** Frees the cell before the promise settles, so that the caller's next `tell` is handled synchronously. */
async function invokeUnsupervised(cell: Cell, message: unknown, sender: ActorRef): Promise<void> {
  let result: unknown;
  try {
    result = cell.invoke(message, sender);
  } finally {
    if (!isThenable(result)) cell.endMessage();
  }
  if (!isThenable(result)) return;
  const work = Promise.resolve(result);
  cell.stayBusyUntil(work, () => {});
  await work;
}
