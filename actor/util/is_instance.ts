/** `instanceof` for a value of the user's, such as a message or an error. It does not throw for a revoked proxy. */
export function isInstance<T>(value: unknown, kind: abstract new (...args: never[]) => T): value is T {
  try {
    return value instanceof kind;
  } catch {
    return false;
  }
}
