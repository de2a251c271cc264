import { AssertionError } from "node:assert";

const TESTKIT_FOLDER = import.meta.url.slice(0, import.meta.url.lastIndexOf("/") + 1);

/** What a failure carries besides its message. */
export interface FailureFields {
  readonly expected?: unknown;
  readonly actual?: unknown;
  readonly cause?: unknown;
}

/**
 * The place where a test called the testkit. Deno prints the frames that an error was created with, whatever its
 * `stack` says later, so the error is created at the call and only filled in when there is a failure to report.
 */
export class CallSite {
  readonly #error: Error;

  /** `entry` and the frames above it are left out. */
  constructor(entry: (...args: never[]) => unknown) {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    this.#error = new Error();
    Error.stackTraceLimit = stackTraceLimit;
    Error.captureStackTrace(this.#error, entry);
  }

  /** The file, line and column of the first frame outside the testkit. */
  get location(): string {
    const frame = this.#frames().find((line) => !line.includes(TESTKIT_FOLDER) && /:\d+:\d+\)?$/.test(line));
    return frame?.replace(/^\s*at (async )?(.*? \()?|\)$/g, "") ?? "an unknown line";
  }

  #savedFrames: string[] | undefined;

  #frames(): string[] {
    return this.#savedFrames ??= String(this.#error.stack).split("\n").filter((line) => /^\s+at /.test(line));
  }

  /** Always the same object: a later call rewrites it. */
  toFailure(message: string, fields: FailureFields = {}): AssertionError {
    const stack = [`AssertionError: ${message}`, ...this.#frames()].join("\n");
    const all = { name: "AssertionError", code: "ERR_ASSERTION", message, stack, ...fields };
    for (const [key, value] of Object.entries(all)) {
      Object.defineProperty(this.#error, key, { value, writable: true, configurable: true, enumerable: false });
    }
    return Object.setPrototypeOf(this.#error, AssertionError.prototype);
  }
}
