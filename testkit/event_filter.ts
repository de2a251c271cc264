import { recipientOf } from "../actor/actor_ref.ts";
import { Cell } from "../actor/cell/cell.ts";
import { LOG_THRESHOLDS } from "../actor/events/logger.ts";
import { ActorInitializationError, ActorRef, type ClassOf, type LogEvent, type LogLevel } from "../actor/mod.ts";
import type { ActorSystem } from "../extensions/actor_system.ts";
import { expect, type Expectation } from "./expectation/expectation.ts";
import { type Harness, harnessOf } from "./kit/harness.ts";
import { listeningTime, maximum } from "./expectation/limits.ts";
import { showEvent } from "./diagnostics/log_capture.ts";
import { checkClasses, checkCount, checkFunction, isInstance } from "./expectation/message_types.ts";
import type { ExpectOptions } from "./expectation/options.ts";
import { Recent } from "./diagnostics/recent.ts";
import { countOf, section, show } from "./diagnostics/show.ts";

/** Which log events an `EventFilter` counts: those that meet every criterion that is given. */
export interface EventFilterOptions {
  /** Exactly this level. The filter sees it even where `loglevel` would drop it. */
  level?: LogLevel;
  /** The class of the event's error, or of the error that made an actor's start fail. */
  error?: ClassOf<unknown>;
  /** A part of the text, or a pattern. */
  message?: string | RegExp;
  /** The actor that logged it: its ref, its path with or without the address, or a pattern. */
  source?: ActorRef | string | RegExp;
  /** Exactly how many there must be. The default is 1. */
  occurrences?: number;
}

const CRITERIA = ["level", "error", "message", "source", "occurrences"];
const MOST_REMEMBERED = 10;

/** Asserts on what a system logs, and keeps the events that it expects out of the console and out of failures. */
export class EventFilter {
  readonly #harness: Harness;
  readonly #options: EventFilterOptions;

  /** A filter does nothing until `intercept`, and can be used many times. */
  constructor(system: ActorSystem, options: EventFilterOptions = {}) {
    checkOptions(options);
    this.#harness = harnessOf(system);
    this.#options = { ...options };
    const blank = Object.entries(options).find(([key, value]) => value === undefined && key !== "occurrences")?.[0];
    this.#harness.core.strict.report(
      blank && `The ${blank} of an EventFilter is undefined, so any ${blank} matches. Leave it out if that is meant`,
    );
  }

  /**
   * Awaits `block` and returns its result. The events must be logged by `max` after its end, which is by default the
   * rest of `within`, or `test.filter-leeway`. With `occurrences: 0` it listens for all of that time.
   */
  intercept<T>(block: () => T, options?: ExpectOptions): Promise<Awaited<T>> {
    checkFunction(block, "intercept");
    const { level = "INFO", occurrences = 1 } = this.#options;
    const { logs, settings } = this.#harness;
    const subject = `EventFilter ${show(this.#options)}`;
    const kind = occurrences === 0 ? "window" : "block";
    return expect(this.#harness, { subject, method: this.intercept, options, kind }, async (expectation) => {
      const deaf = occurrences === 0 ? this.#whyDeaf() : undefined;
      if (deaf !== undefined) throw expectation.failure(`${deaf}, so no matching event could be logged`);
      const matches = new Matches(expectation);
      expectation.onEnd(logs.intercept({ level, claims: (event) => this.#matches(event) && matches.add(event) }));
      const result = await block();
      const limit = expectation.limit = (occurrences === 0 ? listeningTime : maximum)(
        settings,
        options?.max,
        "filter-leeway",
      );
      await matches.reach(Math.max(1, occurrences), limit.millis);
      // Let the actors that are ready run once more, to catch one event too many.
      if (occurrences > 0 && matches.total === occurrences) await matches.reach(occurrences + 1, 0);
      if (matches.total === occurrences) return result;
      const problem = `expected ${countOf(occurrences, "matching log event")}, and there ` +
        `${matches.total === 1 ? "was" : "were"} ${matches.total}`;
      const details = [section("Matched", matches.toArray(), showEvent, { total: matches.total })];
      throw matches.total < occurrences
        ? expectation.timeout(problem, { details })
        : expectation.failure(problem, { details });
    }) as Promise<Awaited<T>>;
  }

  #whyDeaf(): string | undefined {
    const { core } = this.#harness, { source } = this.#options;
    if (core.state === "terminated") return "the system has terminated";
    if (!(source instanceof ActorRef)) return undefined;
    const cell = recipientOf(source);
    return cell instanceof Cell && cell.core === core ? undefined : `${source.path} is not an actor of this system`;
  }

  #matches(event: LogEvent): boolean {
    const { level, error, message, source } = this.#options;
    const startFailure = event.error instanceof ActorInitializationError ? event.error.cause : undefined;
    return (level === undefined || event.level === level) &&
      (error === undefined || [event.error, startFailure].some((one) => one !== undefined && isInstance(one, error))) &&
      (message === undefined || contains(String(event.message), message)) &&
      (source === undefined || isFrom(event.source, source));
  }
}

/** The events that matched during one `intercept`. */
class Matches extends Recent<LogEvent> {
  readonly #expectation: Expectation;
  #onEvent: (() => void) | undefined;

  constructor(expectation: Expectation) {
    super(MOST_REMEMBERED);
    this.#expectation = expectation;
  }

  override add(event: LogEvent): true {
    super.add(event);
    this.#onEvent?.();
    return true;
  }

  /** Resolves once there are `count`, or after `millis`. */
  reach(count: number, millis: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.total >= count) return resolve();
      this.#onEvent = () => this.total >= count && resolve();
      this.#expectation.after(millis, resolve, millis === 0 ? "limit" : undefined);
    });
  }
}

/** Uses `search`, since `test` depends on the `lastIndex` of a global pattern. */
function contains(text: string, part: string | RegExp): boolean {
  return typeof part === "string" ? text.includes(part) : text.search(part) !== -1;
}

function isFrom(actual: string, source: ActorRef | string | RegExp): boolean {
  if (source instanceof RegExp) return contains(actual, source);
  const path = source instanceof ActorRef ? source.path.toString() : source;
  return actual === path || actual.replace(/^[^/]*\/\/[^/]*/, "") === path;
}

/** A criterion that is misspelt, or that nothing can meet, would let `occurrences: 0` pass whatever is logged. */
function checkOptions(options: EventFilterOptions): void {
  const refuse = (value: unknown, role: string, advice: string): never => {
    throw new TypeError(`Cannot use ${show(value)} as ${role} of an EventFilter: ${advice}`);
  };
  if (typeof options !== "object" || options === null) refuse(options, "the options", "write { message: … }");
  const { level, error, message, source, occurrences = 1 } = options;
  const levels: readonly string[] = LOG_THRESHOLDS.filter((threshold) => threshold !== "OFF");
  const isText = (value: unknown): boolean =>
    value === undefined || typeof value === "string" || value instanceof RegExp;
  for (const key of Object.keys(options)) {
    if (!CRITERIA.includes(key)) refuse(key, "an option", `it takes ${CRITERIA.join(", ")}`);
  }
  if (level !== undefined && !levels.includes(level)) refuse(level, "the level", `pass one of ${levels.join(", ")}`);
  if (error !== undefined) checkClasses([error], "the error of an EventFilter");
  if (!isText(message)) refuse(message, "the message", "pass a string or a RegExp");
  if (!isText(source) && !(source instanceof ActorRef)) refuse(source, "the source", "pass a ref, a path or a RegExp");
  if (typeof source === "string" && !/^\/|:\/\//.test(source)) {
    refuse(source, "the source", 'pass a whole path such as "/user/shop", a ref or a RegExp');
  }
  checkCount(occurrences, 0, "the occurrences of an EventFilter");
}
