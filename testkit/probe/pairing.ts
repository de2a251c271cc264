/** The result of matching the received messages with the wanted ones. */
export interface Pairing<W> {
  /** The message for each wanted item that has one, in their order. */
  readonly paired: unknown[];
  readonly missing: W[];
  readonly spare: unknown[];
}

/**
 * Finds a maximum matching between wanted items and messages. A greedy one would not do: a base class could take the
 * only instance of a subclass that is wanted too.
 */
export function pairUp<W>(
  wanted: readonly W[],
  messages: readonly unknown[],
  fits: (message: unknown, want: W) => boolean,
): Pairing<W> {
  const free = new Set(messages.keys());
  const owners = new Map<number, number>();
  const assign = (item: number, tried: Set<unknown>): boolean => {
    for (const index of free) {
      if (!fits(messages[index], wanted[item])) continue;
      owners.set(index, item);
      return free.delete(index);
    }
    // Only classes overlap. Equal values are interchangeable, so swapping them would gain nothing.
    if (typeof wanted[item] !== "function") return false;
    tried.add(wanted[item]);
    for (const [index, owner] of owners) {
      if (tried.has(wanted[owner]) || !fits(messages[index], wanted[item]) || !assign(owner, tried)) continue;
      owners.set(index, item);
      return true;
    }
    return false;
  };
  const missing = wanted.filter((_, item) => !assign(item, new Set()));
  const paired = [...owners].sort((a, b) => a[1] - b[1]).map(([index]) => messages[index]);
  return { paired, missing, spare: [...free].map((index) => messages[index]) };
}
