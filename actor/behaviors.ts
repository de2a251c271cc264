import { Actor } from "./actor.ts";
import type { ActorContext } from "./actor_context.ts";
import { type ActorRef, recipientOf } from "./actor_ref.ts";
import { problemOf, unknownOptions, withProblem } from "./events/strictness.ts";
import { checkStrategy, SupervisorStrategy } from "./supervision/supervisor_strategy.ts";
import { isThenable } from "./util/thenable.ts";

/** What a behavior's function returns: the next behavior, a directive, or nothing for `Behaviors.same`. */
export type NextBehavior<M> = Behavior<M> | BehaviorDirective | void;

/** `Behaviors.same`, `Behaviors.stopped` or `Behaviors.unhandled`. */
export interface BehaviorDirective {
  /** Which of the three it is. */
  readonly directive: "same" | "stopped" | "unhandled";
}

/** Options of `Behaviors.setup` and `Behaviors.receive`. Each holds until a later behavior gives another. */
export interface BehaviorOptions {
  /** Runs when the actor stops, and before it restarts. */
  postStop?: () => unknown;
  /** How the failures of the actor's children are handled. */
  supervisorStrategy?: SupervisorStrategy;
}

/** @internal */
interface Definition<M> extends BehaviorOptions {
  setup?: (context: ActorContext<M>) => NextBehavior<M> | Promise<NextBehavior<M>>;
  receive?: (message: M, sender: ActorRef) => NextBehavior<M> | Promise<NextBehavior<M>>;
}

let definitionOf: <M>(behavior: Behavior<M>) => Definition<M>;

/** An actor in function style, made with {@linkcode Behaviors}. It holds no state, so it can be spawned many times. */
export class Behavior<M = unknown> {
  readonly #definition: Definition<M>;
  declare private readonly nominal: never; // deno pack leaves #private out of its declarations
  /** Never set: it carries the message type for the compiler. */
  declare readonly accepts?: (message: M) => void;

  static {
    definitionOf = (behavior) => behavior.#definition;
  }

  /** @ignore Use `Behaviors`. */
  constructor(definition: Definition<M>) {
    this.#definition = definition;
  }
}

const OPTIONS = ["postStop", "supervisorStrategy"];

function findProblem(where: string, code: unknown, options: unknown): string | undefined {
  if (typeof code !== "function") {
    return `${where} was given ${code === undefined ? code : `a ${typeof code}`}: pass a function`;
  }
  return unknownOptions(options, OPTIONS, where);
}

/** Builds actors from functions. */
export class Behaviors {
  /** Keeps the current behavior. */
  static readonly same: BehaviorDirective = { directive: "same" };
  /** Stops the actor. */
  static readonly stopped: BehaviorDirective = { directive: "stopped" };
  /** Keeps the current behavior and reports the message as unhandled. */
  static readonly unhandled: BehaviorDirective = { directive: "unhandled" };

  /** A behavior that reports every message as unhandled. It fits any message type. */
  static readonly empty: Behavior = new Behavior({ receive: () => Behaviors.unhandled });
  /** A behavior that drops every message in silence. It fits any message type. */
  static readonly ignore: Behavior = new Behavior({ receive: () => Behaviors.same });

  private constructor() {}

  /** Calls `factory` when the actor starts, and again after each restart, for the behavior to begin with. */
  static setup<M = unknown>(
    factory: (context: ActorContext<M>) => NextBehavior<M> | Promise<NextBehavior<M>>,
    options?: BehaviorOptions,
  ): Behavior<M>;
  /** Takes the message type from the behavior that `factory` returns. `context` then accepts any message. */
  static setup<M>(
    factory: (context: ActorContext) => Behavior<M> | Promise<Behavior<M>>,
    options?: BehaviorOptions,
  ): Behavior<M>;
  static setup<M>(factory: Definition<M>["setup"], options?: BehaviorOptions): Behavior<M> {
    return withProblem(new Behavior({ ...options, setup: factory }), findProblem("Behaviors.setup", factory, options));
  }

  /** Handles one message and returns the behavior for the next. */
  static receive<M = unknown>(
    handler: (message: M, sender: ActorRef) => NextBehavior<M> | Promise<NextBehavior<M>>,
    options?: BehaviorOptions,
  ): Behavior<M> {
    return withProblem(
      new Behavior({ ...options, receive: handler }),
      findProblem("Behaviors.receive", handler, options),
    );
  }
}

/** Runs a behavior on an ordinary cell. */
export class BehaviorActor extends Actor {
  override supervisorStrategy: SupervisorStrategy | undefined = undefined;
  readonly #initial: Behavior;
  #handler: Definition<unknown>["receive"];
  #postStop: (() => unknown) | undefined;

  constructor(initial: Behavior) {
    super();
    this.#initial = initial;
  }

  override preStart(): unknown {
    return this.#applyResult(this.#initial);
  }

  receive(message: unknown, sender: ActorRef): unknown {
    const handler = this.#handler;
    return this.#applyResult(handler === undefined ? Behaviors.unhandled : handler(message, sender), message);
  }

  override postStop(): unknown {
    return this.#postStop?.();
  }

  #applyResult(next: unknown, message?: unknown): unknown {
    if (next === Behaviors.same || next === undefined) return undefined;
    if (next instanceof Behavior) return this.#become(next, message);
    if (next === Behaviors.stopped) return this.context.stop(this.self);
    if (next === Behaviors.unhandled) return message === undefined ? undefined : this.unhandled(message);
    if (isThenable(next)) return next.then((settled) => this.#applyResult(settled, message));
    throw new TypeError(`Cannot continue with a ${typeof next}: return a Behavior, Behaviors.same or nothing`);
  }

  #become(behavior: Behavior, message: unknown): unknown {
    const { setup, receive, postStop, supervisorStrategy } = definitionOf(behavior);
    const problem = problemOf(behavior);
    if (problem !== undefined || supervisorStrategy !== undefined) {
      const { strict } = recipientOf(this.self).core;
      strict.report(problem);
      if (supervisorStrategy instanceof SupervisorStrategy) checkStrategy(supervisorStrategy, strict);
    }
    this.#postStop = postStop ?? this.#postStop;
    this.supervisorStrategy = supervisorStrategy ?? this.supervisorStrategy;
    if (setup !== undefined) return this.#applyResult(setup(this.context), message);
    this.#handler = receive;
    return undefined;
  }
}
