// What the controller and its clients ask of each other. Each request gets one answer.
import type { Direction } from "../../actor/remote/faults.ts";

export const PROTOCOL_VERSION = 1;

/**
 * A client asks for a challenge, and proves the token in `join`. Only then may it send anything else. Clients of
 * release 0.1 send no challenge of their own, and do not check the controller's proof.
 */
export type Greeting =
  | { op: "hello"; version: number; run: string }
  | { op: "join"; proof: string; challenge?: string; role: string; address: string };

/** The answer to `join`. Controllers of release 0.1 give none. */
export interface Welcome {
  readonly proof: string;
  /** For a node that has restarted: the changes to its links that are still in force. */
  readonly links: readonly LinkCommand[];
}

export type ClientRequest =
  | { op: "ready" }
  /** `max` is null when the wait has no limit. */
  | { op: "enter"; barrier: string; max: number | null }
  | { op: "finish" }
  | { op: "address"; role: string }
  | { op: "nodes" }
  | { op: "control"; request: ControlRequest };

/** What only the first node may ask for. */
export type ControlRequest =
  | { op: "blackhole" | "passThrough"; node: string; target: string; direction: Direction }
  | { op: "throttle"; node: string; target: string; direction: Direction; megabitsPerSecond: number }
  | { op: "disconnect" | "abort"; node: string; target: string }
  | { op: "remove" | "expectRestart"; role: string }
  | { op: "stop"; role: string; command: StopCommand };

/** A change to the link between the node that gets it and the one at the address `peer`. */
export type LinkCommand =
  | { op: "blackhole" | "passThrough"; peer: string; direction: "send" | "receive" }
  | { op: "throttle"; peer: string; megabitsPerSecond: number }
  | { op: "disconnect" | "abort"; peer: string };

/** Tells a node to stop. The node confirms it by closing its connection. */
export type StopCommand = { op: "shutdown"; abort: boolean } | { op: "exit"; code: number };

/** What the controller tells a node. */
export type Command = LinkCommand | StopCommand;

/** One side's way to the other. */
export interface Requester<Request> {
  readonly whenClosed: Promise<void>;
  request<T = void>(request: Request): Promise<T>;
  close(): void;
}

/** Whether the change holds until it is lifted, so that a node's next system needs it too. */
export function isLasting({ op }: LinkCommand): boolean {
  return op !== "disconnect" && op !== "abort";
}
