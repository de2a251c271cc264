import { LOG_THRESHOLDS } from "../../actor/events/logger.ts";
import type { LogEvent, LogLevel } from "../../actor/mod.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { Recent } from "./recent.ts";
import { section } from "./show.ts";

const MOST_EVENTS = 1000;
const MOST_SHOWN = 30;
const LONGEST_LINE = 1000;

/** Looks at each log event before it is printed. */
export interface Interceptor {
  /** The system logs from this level up while the interceptor is in place, whatever `loglevel` says. */
  readonly level: LogLevel;
  /** Returns true for an event that the test expected. */
  claims(event: LogEvent): boolean;
}

/** Records a system's log events, and decides which of them reach the console. */
export class LogCapture {
  readonly events: Recent<LogEvent> = new Recent(MOST_EVENTS);
  isQuiet = false;
  /** Told of each event, and whether an interceptor claimed it. */
  onEvent: ((event: LogEvent, isExpected: boolean) => void) | undefined;
  #isWarningAloud = false;
  readonly #unexpected = new Recent<LogEvent>(MOST_SHOWN);
  readonly #interceptors = new Set<Interceptor>();
  readonly #core: SystemCore;

  constructor(core: SystemCore) {
    this.#core = core;
    const print = core.logSink;
    core.logSink = (event) => {
      this.events.add(event);
      const isExpected = [...this.#interceptors].filter((interceptor) => interceptor.claims(event)).length > 0;
      this.onEvent?.(event, isExpected);
      if (isExpected) return;
      this.#unexpected.add(event);
      if (rank(event.level) < rank(core.settings.logLevel)) return;
      if (!this.isQuiet || (this.#isWarningAloud && isFirstTime(event.message))) print(event);
    };
  }

  get isIntercepting(): boolean {
    return this.#interceptors.size > 0;
  }

  /** Logs a warning, and prints it once per process although the log is quiet. Else no passing test would show it. */
  warnAloud(warning: string): void {
    this.#isWarningAloud = true;
    this.#core.log.warning(warning);
    this.#isWarningAloud = false;
  }

  /** Returns the function that removes the interceptor. */
  intercept(interceptor: Interceptor): () => void {
    this.#interceptors.add(interceptor);
    this.#adjustLevel();
    return () => {
      this.#interceptors.delete(interceptor);
      this.#adjustLevel();
    };
  }

  /** The end of the log, without the events that were expected. */
  describe(): string {
    return section("Log", this.#unexpected.toArray(), showEvent, { total: this.#unexpected.total, most: MOST_SHOWN });
  }

  #adjustLevel(): void {
    const levels = [this.#core.settings.logLevel, ...[...this.#interceptors].map(({ level }) => level)];
    this.#core.logLevel = LOG_THRESHOLDS[Math.min(...levels.map(rank))];
  }
}

const printed = new Set<string>();

/** Whether this process has yet to print `warning`. */
export function isFirstTime(warning: string): boolean {
  return !printed.has(warning) && Boolean(printed.add(warning));
}

export function showEvent({ level, source, message }: LogEvent): string {
  return `${level} [${source}] ${String(message).slice(0, LONGEST_LINE)}`;
}

function rank(level: typeof LOG_THRESHOLDS[number]): number {
  return LOG_THRESHOLDS.indexOf(level);
}
