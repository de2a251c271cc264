/** Whether `await` would wait for `value`. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** For a value that is being refused: if it is a promise, its rejection must not end the process. */
export function discard(value: unknown): void {
  if (isThenable(value)) value.then(undefined, () => {});
}
