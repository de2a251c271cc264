import { isError } from "../diagnostics/realms.ts";

const closeFailures = new WeakSet<object>();

interface Suppression {
  readonly error: object;
  readonly suppressed: unknown;
}

/**
 * When the body of an `await using` throws and the disposal fails too, the language wraps both errors in a
 * `SuppressedError`, and Deno's runner prints neither. Runners do print a `cause`. We never see the wrapper, so we
 * add a `cause` getter to its prototype. The getter returns undefined unless the disposal was a kit's.
 */
export function keepTestErrorVisible(closeFailure: unknown): void {
  const prototype = (globalThis as { SuppressedError?: { prototype: object } }).SuppressedError?.prototype;
  if (prototype === undefined || !isError(closeFailure)) return;
  closeFailures.add(closeFailure);
  if (Object.hasOwn(prototype, "cause")) return;
  Reflect.defineProperty(prototype, "cause", {
    configurable: true,
    get(this: Suppression): unknown {
      if (!closeFailures.has(this.error)) return undefined;
      return new AggregateError([this.suppressed, this.error], "The test failed, and then so did closing its kit");
    },
    set(this: object, value: unknown): void {
      Object.defineProperty(this, "cause", { value, writable: true, configurable: true, enumerable: true });
    },
  });
}
