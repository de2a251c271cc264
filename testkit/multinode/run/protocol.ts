// What a node and the test's coordinator ask of each other. It is plain JSON, since it may cross to another process.
import type { ClientRequest, Command } from "../../../extensions/test_conductor/protocol.ts";

/** The address of each role's system. */
export type Addresses = Readonly<Record<string, string>>;

/** For a controller that the coordinator runs. */
export type ControllerRequest =
  | { op: "join"; address: string }
  | { op: "conductor"; request: ClientRequest }
  | { op: "leave" };

export type NodeRequest =
  /** Resolves with the port that the first node's controller listens on. */
  | { op: "controllerPort" }
  | ControllerRequest
  /** Resolves when the node's body may begin. */
  | { op: "booted" }
  /** Resolves when the faults have ended and every crashed node has booted again. */
  | { op: "finished" }
  /** Without a value, deletes the key. */
  | { op: "store"; key: string; value?: string }
  | { op: "endFaults" }
  | { op: "extendBarriers"; millis: number }
  | { op: "restart"; role: string }
  | { op: "pause"; role: string; duration: number }
  | { op: "skew"; role: string; offset: number };

export type NodeCommand =
  | { op: "conductor"; command: Command }
  | { op: "beginFaults"; addresses: Addresses }
  | { op: "endFaults" }
  /** A fault of this length has struck on another node. */
  | { op: "allowForFault"; duration: number }
  | { op: "extendBarriers"; millis: number }
  | { op: "crash" }
  | { op: "pause"; duration: number }
  | { op: "skew"; offset: number };

/** One start of a node. */
export interface StartedNode {
  /** Rejects if the node ends before it has answered. */
  command(command: NodeCommand): Promise<unknown>;
  /** Resolves when nothing of the node is left, and its port is free. */
  readonly ended: Promise<unknown>;
}

/** What a node starts with. A node that restarts gets what its earlier starts have left. */
export interface NodeStart {
  /** How many times the node has started before. */
  readonly restarts: number;
  /** The port of its earlier systems. */
  readonly port: number | undefined;
  readonly skew: number;
  /** The contents of `spec.storage`, with the values encoded. */
  readonly stored: readonly (readonly [key: string, value: string])[];
}
