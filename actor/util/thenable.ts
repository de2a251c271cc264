/** Whether `await` would wait for `value`. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Drops a value. If it is a promise, its rejection is ignored, so that it cannot end the process. */
export function discard(value: unknown): void {
  if (isThenable(value)) value.then(undefined, () => {});
}
