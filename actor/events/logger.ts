import { printThrown } from "../errors.ts";

/** How severe a log event is. */
export type LogLevel = "DEBUG" | "INFO" | "WARNING" | "ERROR";

/** The values of `loglevel`, least severe first. */
export const LOG_THRESHOLDS = ["DEBUG", "INFO", "WARNING", "ERROR", "OFF"] as const;

/** Published on the event stream for each line that passes `loglevel`. */
export class LogEvent {
  /** How severe it is. */
  readonly level: LogLevel;
  /** The path of the actor that logged it, or the system's address. */
  readonly source: string;
  /** The text. */
  readonly message: string;
  /** The error that was logged with it, if any. */
  readonly error: unknown;
  /** The system's clock when it was logged, in milliseconds. */
  readonly time: number;

  /** @internal */
  constructor(level: LogLevel, source: string, message: string, error: unknown, time: number) {
    this.level = level;
    this.source = source;
    this.message = message;
    this.error = error;
    this.time = time;
  }

  /** The event as it is printed, with the error's stack. */
  toString(): string {
    const line = `${new Date(this.time).toISOString()} ${this.level} [${this.source}] ${this.message}`;
    return this.error === undefined ? line : `${line}\n${printThrown(this.error)}`;
  }
}

/**
 * Where loggers write.
 * @internal
 */
export interface LogTarget {
  isLogging(level: LogLevel): boolean;
  writeLog(level: LogLevel, source: string, message: string, error?: unknown): void;
}

/** Logs for one actor or system, to standard error and the event stream. */
export class Logger {
  readonly #target: LogTarget;
  readonly #source: () => string;

  /** @ignore Use `system.log` or `context.log`. */
  constructor(target: LogTarget, source: () => string) {
    this.#target = target;
    this.#source = source;
  }

  /** Whether `level` passes `loglevel`, for skipping the work of building a message. */
  isEnabled(level: LogLevel): boolean {
    return this.#target.isLogging(level);
  }

  /** Logs at DEBUG. */
  debug(message: string, error?: unknown): void {
    this.#write("DEBUG", message, error);
  }

  /** Logs at INFO. */
  info(message: string, error?: unknown): void {
    this.#write("INFO", message, error);
  }

  /** Logs at WARNING. */
  warning(message: string, error?: unknown): void {
    this.#write("WARNING", message, error);
  }

  /** Logs at ERROR. */
  error(message: string, error?: unknown): void {
    this.#write("ERROR", message, error);
  }

  #write(level: LogLevel, message: string, error: unknown): void {
    if (this.#target.isLogging(level)) this.#target.writeLog(level, this.#source(), message, error);
  }
}
