// What the controller and its clients ask of each other. Each request gets one answer.

export const PROTOCOL_VERSION = 1;

/** A client asks for a challenge, and answers it in `join`. Only then may it send anything else. */
export type Greeting =
  | { op: "hello"; version: number; run: string }
  | { op: "join"; proof: string; role: string; address: string };

export type ClientRequest =
  | { op: "ready" }
  /** `max` is null when the wait has no limit. */
  | { op: "enter"; barrier: string; max: number | null }
  | { op: "finish" }
  | { op: "address"; role: string }
  | { op: "nodes" };

/** A change to the link between the node that gets it and the one at the address `peer`. */
export type LinkCommand =
  | { op: "blackhole" | "passThrough"; peer: string; direction: "send" | "receive" }
  | { op: "throttle"; peer: string; megabitsPerSecond: number }
  | { op: "disconnect" | "abort"; peer: string };

/** Tells a node to stop. The node confirms it by closing its connection. */
export type StopCommand = { op: "shutdown"; abort: boolean } | { op: "exit"; code: number };
