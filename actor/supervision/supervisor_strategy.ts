import { toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { MessagingHost } from "../messaging/host.ts";

/** What a supervisor does with a failed child. */
export type Directive = "resume" | "restart" | "stop" | "escalate";

/** A wait before each restart that doubles while the actor keeps failing. Messages queue up meanwhile. */
export interface BackoffOptions {
  /** The first wait. */
  min: Duration;
  /** The longest wait, before jitter. */
  max: Duration;
  /** Adds up to this fraction of the wait at random. The default is 0. */
  randomFactor?: number;
  /** After running this long without a failure the wait starts at `min` again. The default is `max`. */
  resetAfter?: Duration;
}

/** Options of {@linkcode OneForOneStrategy} and {@linkcode AllForOneStrategy}. */
export interface SupervisorOptions {
  /**
   * Picks the directive. Without one, or when it returns undefined, the child is restarted, except that it is stopped
   * after `Kill`, after an unhandled `Terminated`, and after a failed start when there is no `backoff`.
   */
  decider?: (error: unknown, child: ActorRef) => Directive | undefined;
  /** A child that needs more restarts than this is stopped. The default is no limit. */
  maxRetries?: number;
  /** Only restarts this recent count towards `maxRetries`. By default all do. */
  within?: Duration;
  /** Waits before restarting. */
  backoff?: BackoffOptions;
}

/** A strategy's options, checked and in milliseconds. */
export interface SupervisionRules {
  /** As they were given, for `checkStrategy`. */
  readonly options: SupervisorOptions;
  readonly appliesToSiblings: boolean;
  readonly decider: SupervisorOptions["decider"];
  readonly maxRetries: number;
  readonly within: number;
  readonly backoff: { min: number; max: number; randomFactor: number; resetAfter: number } | undefined;
}

function readBackoff({ min, max, randomFactor = 0, resetAfter = max }: BackoffOptions): SupervisionRules["backoff"] {
  const backoff = {
    min: toMillis(min, "backoff.min"),
    max: toMillis(max, "backoff.max"),
    randomFactor,
    resetAfter: toMillis(resetAfter, "backoff.resetAfter"),
  };
  if (backoff.min === 0 || backoff.max < backoff.min) {
    throw new RangeError(`Cannot back off from ${min} to ${max}: min must be above 0, and max at least min`);
  }
  if (!(randomFactor >= 0 && Number.isFinite(randomFactor))) {
    throw new RangeError(`Cannot back off with randomFactor ${randomFactor}: it must be 0 or more`);
  }
  return backoff;
}

let readRules: (strategy: SupervisorStrategy) => SupervisionRules;

/** How an actor handles the failures of its children. */
export abstract class SupervisorStrategy {
  readonly #rules: SupervisionRules;
  declare private readonly nominal: never; // deno pack leaves #private out of its declarations

  static {
    readRules = (strategy) => strategy.#rules;
  }

  /** @ignore Use `OneForOneStrategy` or `AllForOneStrategy`. */
  protected constructor(appliesToSiblings: boolean, options: SupervisorOptions) {
    if (typeof options !== "object") throw new TypeError("Cannot make a strategy from a function: write { decider }");
    const { decider, maxRetries = Infinity, within, backoff } = options;
    if (maxRetries < 0 || !(Number.isInteger(maxRetries) || maxRetries === Infinity)) {
      throw new RangeError(`Cannot use maxRetries ${maxRetries}: it must be a whole number, 0 or more`);
    }
    this.#rules = {
      options,
      appliesToSiblings,
      decider,
      maxRetries,
      within: within === undefined ? Infinity : toMillis(within, "within"),
      backoff: backoff && readBackoff(backoff),
    };
  }
}

/** Applies the directive to the failed child alone. */
export class OneForOneStrategy extends SupervisorStrategy {
  /** Without options, this is the default strategy. */
  constructor(options: SupervisorOptions = {}) {
    super(false, options);
  }
}

/** Restarts or stops the failed child together with the siblings that the same strategy supervises. */
export class AllForOneStrategy extends SupervisorStrategy {
  /** A restart counts towards the retries and backoff of every child that it restarts. */
  constructor(options: SupervisorOptions = {}) {
    super(true, options);
  }
}

export function rulesOf(strategy: SupervisorStrategy): SupervisionRules {
  if (strategy instanceof SupervisorStrategy) return readRules(strategy);
  throw new TypeError(`Cannot supervise with a ${typeof strategy}: use a OneForOneStrategy or an AllForOneStrategy`);
}

const OPTIONS = ["decider", "maxRetries", "within", "backoff"];
const BACKOFF_OPTIONS = ["min", "max", "randomFactor", "resetAfter"];

/** Reports options that have no effect. A strategy is made without a system, so this waits until one uses it. */
export function checkStrategy(strategy: SupervisorStrategy, strict: MessagingHost["strict"]): void {
  const { options, appliesToSiblings } = rulesOf(strategy);
  const name = appliesToSiblings ? "AllForOneStrategy" : "OneForOneStrategy";
  strict.checkOptions(options, OPTIONS, name);
  if (options.backoff) strict.checkOptions(options.backoff, BACKOFF_OPTIONS, `the backoff of ${name}`);
  if (options.within !== undefined && options.maxRetries === undefined) {
    strict.report(`The option within of ${name} has no effect by itself: add maxRetries`);
  }
}
