import { formatText } from "./log_format.ts";

/** How severe a log event is. */
export type LogLevel = "DEBUG" | "INFO" | "WARNING" | "ERROR";

/** The values of `loglevel`, least severe first. */
export const LOG_THRESHOLDS = ["DEBUG", "INFO", "WARNING", "ERROR", "OFF"] as const;

/** The second argument of a logger's methods, when there is more to log than an error. */
export interface LogDetails {
  /** Values to log by name, such as `{ orderId }`. */
  fields: Readonly<Record<string, unknown>>;
  /** The error to log with them. */
  error?: unknown;
}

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
  /** The fields that were logged with it, if any. */
  declare readonly fields?: Readonly<Record<string, unknown>>;
  /** The trace in which it was logged, when `Telemetry` is on. */
  declare readonly traceId?: string;
  /** The span in which it was logged, when `Telemetry` is on. */
  declare readonly spanId?: string;

  /** @internal */
  constructor(level: LogLevel, source: string, message: string, error: unknown, time: number) {
    this.level = level;
    this.source = source;
    this.message = message;
    this.error = error;
    this.time = time;
  }

  /** The event as text, with the error's stack. Line breaks and terminal codes in its parts are escaped. */
  toString(): string {
    return formatText(this);
  }
}

/**
 * Where loggers write.
 * @internal
 */
export interface LogTarget {
  isLogging(level: LogLevel): boolean;
  writeLog(level: LogLevel, source: string, message: string, error?: unknown, fields?: LogDetails["fields"]): void;
}

/** Only a plain object with `fields`, and nothing else but `error`, is details. Any other value is an error. */
function isDetails(value: unknown): value is LogDetails {
  try {
    if (!isPlainObject(value) || !Object.hasOwn(value, "fields")) return false;
    const { fields } = value as Partial<LogDetails>;
    const hasFields = fields === undefined || (typeof fields === "object" && fields !== null && !Array.isArray(fields));
    return hasFields && Object.keys(value).every((name) => name === "fields" || name === "error");
  } catch {
    return false; // A revoked proxy, or a getter that throws.
  }
}

/** Also true for an object of another realm, such as a test's under jest. */
function isPlainObject(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/**
 * Logs for one actor or system, to standard error and the event stream. Each method's second argument is an error, or
 * {@linkcode LogDetails}: `log.info("paid", { fields: { orderId } })`.
 */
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

  /** A logger that writes `source` as the source of its events, for code that is not an actor. */
  named(source: string): Logger {
    return new Logger(this.#target, () => source);
  }

  /** Logs at DEBUG. */
  debug(message: string, details?: unknown): void {
    this.#write("DEBUG", message, details);
  }

  /** Logs at INFO. */
  info(message: string, details?: unknown): void {
    this.#write("INFO", message, details);
  }

  /** Logs at WARNING. */
  warning(message: string, details?: unknown): void {
    this.#write("WARNING", message, details);
  }

  /** Logs at ERROR. */
  error(message: string, details?: unknown): void {
    this.#write("ERROR", message, details);
  }

  #write(level: LogLevel, message: string, details: unknown): void {
    if (!this.#target.isLogging(level)) return;
    if (isDetails(details)) this.#target.writeLog(level, this.#source(), message, details.error, details.fields);
    else this.#target.writeLog(level, this.#source(), message, details);
  }
}
