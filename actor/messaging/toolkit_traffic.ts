// The marks are on kinds of message and not on objects, so a message still has its mark after crossing the network.

/** A `type` tag, or a class. */
type Kind = string | (abstract new (...args: never[]) => unknown);

/** A user's message, and the name of the child of the envelope's recipient that it is for. */
export interface Enclosed {
  readonly message: unknown;
  readonly child: string;
}

interface Mark {
  readonly role: "urgent" | "ordered" | "envelope";
  readonly open?: (envelope: never) => Enclosed;
}

/** By tag, or by a class's prototype. */
const marks = new Map<unknown, Mark>();

function mark(kinds: Kind[], mark: Mark): void {
  for (const kind of kinds) marks.set(typeof kind === "string" ? kind : kind.prototype, mark);
}

function markOf(message: unknown): Mark | undefined {
  if (typeof message !== "object" || message === null) return undefined;
  try {
    return marks.get((message as { type?: unknown }).type) ?? marks.get(Object.getPrototypeOf(message));
  } catch {
    return undefined; // a revoked proxy, or a getter that throws
  }
}

/** Declares kinds of message to be the toolkit's own, such as heartbeats. They may overtake users' messages. */
export function markToolkitTraffic(...kinds: Kind[]): void {
  mark(kinds, { role: "urgent" });
}

/** Declares kinds of message to be the toolkit's own, but to stay in order with users' messages. */
export function markOrderedToolkitTraffic(...kinds: Kind[]): void {
  mark(kinds, { role: "ordered" });
}

/** Declares a kind of message to be a wrapper around a user's message, which traces show in its place. */
export function markEnvelope<E>(kind: Kind, open: (envelope: E) => Enclosed): void {
  mark([kind], { role: "envelope", open });
}

/** Whether `message` is the toolkit's own. An envelope is not. Never throws. */
export function isToolkitTraffic(message: unknown): boolean {
  const role = markOf(message)?.role;
  return role === "urgent" || role === "ordered";
}

/** Whether `message` may be sent ahead of users' messages. Never throws. */
export function mayOvertake(message: unknown): boolean {
  return markOf(message)?.role === "urgent";
}

/** What is inside `message`, if that is an envelope. Never throws. */
export function openEnvelope(message: unknown): Enclosed | undefined {
  try {
    return markOf(message)?.open?.(message as never);
  } catch {
    return undefined; // it only has an envelope's tag
  }
}
