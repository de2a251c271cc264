import type { ActorContext } from "./actor_context.ts";
import type { ActorRef } from "./actor_ref.ts";
import type { Cell } from "./cell/cell.ts";
import { AskTimeoutError } from "./errors.ts";
import type { Logger } from "./events/logger.ts";
import { callOf, noReplyText } from "./messaging/request_tracker.ts";
import type { SupervisorStrategy } from "./supervision/supervisor_strategy.ts";
import { discard, isThenable } from "./util/thenable.ts";

/** The cell that the next `Actor` constructor belongs to. Passing it this way keeps `super()` free of arguments. */
let cellBeingStarted: Cell | undefined;

/** The actor that took `cellBeingStarted`. */
let constructed: Actor | undefined;

/** What the default `preRestart` or `postRestart` has just returned. */
let defaultHookResult: unknown;

/**
 * An actor that accepts messages of type `M`. Create one with `actorOf`. The handler and every hook may be async: the
 * actor takes no other message until the promise settles.
 */
export abstract class Actor<M = unknown> {
  readonly #cell: Cell;

  /** How the failures of this actor's children are handled. The default restarts the child that failed. */
  declare readonly supervisorStrategy?: SupervisorStrategy;

  /** `context`, `self` and `log` can be used in a subclass's constructor and field initializers. */
  constructor() {
    if (cellBeingStarted === undefined) {
      const { name } = new.target;
      throw new TypeError(`Cannot create ${name} with new: use actorOf(${name}) or actorOf(() => new ${name}(…))`);
    }
    this.#cell = cellBeingStarted;
    cellBeingStarted = undefined;
    constructed = this as Actor;
  }

  /** What this actor can do to itself and its children. */
  get context(): ActorContext<M> {
    return this.#cell.context as ActorContext<M>;
  }

  /** This actor's ref. */
  get self(): ActorRef<M> {
    return this.#cell.self;
  }

  /** Logs with this actor's path as the source. */
  get log(): Logger {
    return this.#cell.context.log;
  }

  /** Handles one message. `sender` is `system.deadLetters` when the message had none. */
  abstract receive(message: M, sender: ActorRef): unknown;

  /** Runs before the first message. */
  preStart(): unknown {
    return undefined;
  }

  /** Runs after the last message, once the children have stopped. It does not run when the start failed. */
  postStop(): unknown {
    return undefined;
  }

  /** Runs on the old instance before a restart. By default it stops the children and then calls `postStop`. */
  preRestart(_error: unknown, _message: M | undefined): unknown {
    const stopped = this.#cell.stopChildren();
    return defaultHookResult = stopped === undefined ? this.postStop() : stopped.then(() => this.postStop());
  }

  /** Runs on the new instance after a restart. By default it calls `preStart`. */
  postRestart(_error: unknown): unknown {
    return defaultHookResult = this.preStart();
  }

  /**
   * Reports a message that this actor has no use for, and rejects the `call` that sent it, if any. For a `Terminated`
   * it throws a `DeathPactError`.
   */
  unhandled(message: unknown, sender: ActorRef | undefined = this.#cell.currentSender): void {
    const { core, self } = this.#cell;
    core.deadLetters.publishUnhandled(message, sender, self);
    callOf(message, sender)?.failUnanswered(new AskTimeoutError(noReplyText(self.path, message, "it was not handled")));
  }
}

/** Calls `create`, which must construct exactly one actor, and binds that actor to `cell`. */
export function constructActor(cell: Cell, create: (cell: Cell) => unknown): Actor {
  const outerCell = cellBeingStarted, outerActor = constructed;
  cellBeingStarted = cell;
  constructed = undefined;
  try {
    const actor = create(cell);
    if (actor !== undefined && actor === constructed) return actor as Actor;
    discard(actor);
    const hint = isThenable(actor) ? "; do async work in preStart" : "";
    throw new TypeError(`its factory must return a new Actor or a Behavior each time that it is called${hint}`);
  } finally {
    cellBeingStarted = outerCell;
    constructed = outerActor;
  }
}

/** Calls a restart hook and returns what to await: its promise, or that of a `super` call which it did not return. */
export function callRestartHook(hook: () => unknown): unknown {
  const outer = defaultHookResult;
  defaultHookResult = undefined;
  try {
    const result = hook();
    return isThenable(result) ? result : defaultHookResult;
  } finally {
    defaultHookResult = outer;
  }
}
