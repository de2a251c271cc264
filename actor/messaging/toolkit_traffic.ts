const tags = new Set<unknown>();
const prototypes = new Set<unknown>();

/**
 * Declares kinds of message, by `type` tag or by class, to be the toolkit's own traffic, such as heartbeats. The mark
 * is on the kind and not on the object, so a message still has it after crossing the network.
 */
export function markToolkitTraffic(...kinds: (string | (abstract new (...args: never[]) => unknown))[]): void {
  for (const kind of kinds) {
    if (typeof kind === "string") tags.add(kind);
    else prototypes.add(kind.prototype);
  }
}

/** Whether `message` is of a kind that was marked. Never throws. */
export function isToolkitTraffic(message: unknown): boolean {
  if (typeof message !== "object" || message === null) return false;
  try {
    return tags.has((message as { type?: unknown }).type) || prototypes.has(Object.getPrototypeOf(message));
  } catch {
    return false; // a revoked proxy, or a getter that throws
  }
}
