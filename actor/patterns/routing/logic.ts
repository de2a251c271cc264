import { ActorRef, type Receiver, recipientOf } from "../../actor_ref.ts";
import { Cell } from "../../cell/cell.ts";
import { aMessageOfKind } from "../../messaging/messages.ts";
import { type Random, randomInteger, scramble } from "../../runtime/random.ts";

/** How a router chooses who gets a message. */
export type RoutingLogic = "round-robin" | "random" | "broadcast" | "smallest-mailbox" | "consistent-hash";

export const ROUTING_LOGICS: readonly RoutingLogic[] = [
  "round-robin",
  "random",
  "broadcast",
  "smallest-mailbox",
  "consistent-hash",
];

export interface Routee {
  readonly receiver: Receiver;
  /** The hash of its name. */
  readonly seed: number;
}

/** Chooses among one or more routees. */
export type Chooser = (routees: readonly Routee[], message: unknown) => readonly Routee[];

export function createChooser(
  logic: RoutingLogic,
  random: Random,
  hashKey: ((message: never) => unknown) | undefined,
): Chooser {
  let turn = -1;
  switch (logic) {
    case "round-robin":
      return (routees) => [routees[turn = (turn + 1) % routees.length]];
    case "random":
      return (routees) => [routees[randomInteger(random, routees.length)]];
    case "broadcast":
      return (routees) => routees;
    case "smallest-mailbox":
      return (routees) => [routees[turn = indexOfLeast(routees, turn + 1, loadOf)]];
    case "consistent-hash":
      if (typeof hashKey !== "function") {
        throw new TypeError("Cannot route by consistent-hash without a hashKey: pass { hashKey: (message) => … }");
      }
      // Rendezvous hashing: a key scores every routee and takes the best, so it moves only if the best one changes.
      return (routees, message) => {
        const hash = hashOf(checkKey(hashKey(message as never), message));
        return [routees[indexOfLeast(routees, 0, ({ seed }) => scramble(hash ^ seed))]];
      };
  }
}

/** The index of the routee with the lowest score. Of equals, the first at or after `start` wins. */
function indexOfLeast(routees: readonly Routee[], start: number, score: (routee: Routee) => number): number {
  let best = start % routees.length, least = Infinity;
  for (let step = 0; step < routees.length && least > 0; step++) {
    const index = (start + step) % routees.length, value = score(routees[index]);
    if (value < least) [best, least] = [index, value];
  }
  return best;
}

/** How many messages a routee has. A remote one's is unknown, so it counts as between idle and busy. */
function loadOf({ receiver }: Routee): number {
  const cell = receiver instanceof ActorRef ? recipientOf(receiver) : undefined;
  if (!(cell instanceof Cell)) return 0.5;
  if (cell.isStopping) return Infinity;
  const isReady = !cell.isBusy && (cell.phase === "running" || cell.phase === "new");
  return cell.waitingMessages + (isReady ? 0 : 1);
}

function checkKey(key: unknown, message: unknown): string {
  if (typeof key === "string" || typeof key === "number" || typeof key === "bigint") return String(key);
  throw new TypeError(
    `Cannot route ${aMessageOfKind(message)}: hashKey must return a string or a number, and returned ${typeof key}`,
  );
}

/** FNV-1a, scrambled. It is the same in every process, so that routers on several nodes agree. */
export function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return scramble(hash);
}
