import { AssertionError } from "node:assert";

/** A function that users call. */
export type Method = (...args: never[]) => unknown;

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
  #savedFrames: string[] | undefined;
  #isUsed = false;

  /** The stack starts at the caller of `entry`, so that a runner shows the test's own line. */
  constructor(entry: Method) {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    this.#error = new Error();
    Error.stackTraceLimit = stackTraceLimit;
    Error.captureStackTrace(this.#error, entry);
  }

  /** The file, line and column of the call. */
  get location(): string {
    const frame = this.#frames().find((line) => /:\d+:\d+\)?$/.test(line));
    return frame?.replace(/^\s*at (async )?(.*? \()?|\)$/g, "") ?? "an unknown line";
  }

  #frames(): string[] {
    return this.#savedFrames ??= String(this.#error.stack).split("\n").filter((line) => /^\s+at /.test(line));
  }

  /** Like `toFailure`, for a site that may fail more than once. Only the first failure has the frames that Deno prints. */
  toNewFailure(message: string, fields?: FailureFields): AssertionError {
    if (!this.#isUsed) return this.toFailure(message, fields);
    const copy = new CallSite(this.toNewFailure);
    copy.#savedFrames = this.#frames();
    return copy.toFailure(message, fields);
  }

  /** Gives `error` the stack of this call, and `message`. The result has its class and its fields. */
  replace(error: Error, message: string): Error {
    const stack = [`${error.name}: ${message}`, ...this.#frames()].join("\n");
    const { stack: _, ...fields } = Object.getOwnPropertyDescriptors(error);
    Object.defineProperties(this.#error, fields as PropertyDescriptorMap);
    return this.#fill({ message, stack }, Object.getPrototypeOf(error));
  }

  /** Fills in the error and returns it. Every call returns the same object. */
  toFailure(message: string, fields: FailureFields = {}, kind: typeof AssertionError = AssertionError): AssertionError {
    const name = kind === AssertionError ? "AssertionError" : kind.name;
    const stack = [`${name}: ${message}`, ...this.#frames()].join("\n");
    return this.#fill({ name, code: "ERR_ASSERTION", message, stack, ...fields }, kind.prototype);
  }

  #fill<E extends Error>(fields: object, prototype: E): E {
    this.#isUsed = true;
    for (const [key, value] of Object.entries(fields)) {
      Object.defineProperty(this.#error, key, { value, writable: true, configurable: true, enumerable: false });
    }
    return Object.setPrototypeOf(this.#error, prototype);
  }
}
