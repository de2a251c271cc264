/** One kind of work that every contender does. */
export interface Shape {
  /** The workload's name in the contenders. */
  readonly name: string;
  readonly size: number;
  readonly label: string;
  /** What a round reports: milliseconds for all the work (the default), milliseconds for one call, or bytes. */
  readonly unit?: "latency" | "bytes";
  /** The least speed, as a multiple of Erlang's. */
  readonly target?: number;
  /** Rounds in one sample. */
  readonly repeats?: number;
  /** Whether one round takes seconds, or gives the same figure each time. It then gets one round and no warm-up. */
  readonly runsOnce?: boolean;
  readonly hasNact?: boolean;
}

export const MOST_BYTES_AN_ACTOR = 320;

export const SHAPES: readonly Shape[] = [
  { name: "tell", size: 500_000, label: "500,000 tells into one actor", target: 2, hasNact: true },
  { name: "pingpong", size: 200_000, label: "ping-pong, 200,000 messages", target: 5, hasNact: true },
  { name: "ask", size: 50_000, label: "50,000 asks in a row", target: 2, hasNact: true },
  { name: "call", size: 50_000, label: "50,000 calls in a row" },
  { name: "spawn", size: 20_000, label: "spawn, one message, confirmed stop", target: 5, repeats: 5, hasNact: true },
  { name: "fanout", size: 1_000_000, label: "1,000,000 objects from outside to 100 actors", target: 1.5 },
  { name: "awaiting", size: 200_000, label: "ping-pong of objects, handlers that await", target: 1.5 },
  { name: "ring", size: 200_000, label: "a ring of 1,000", target: 6 },
  { name: "transfers", size: 50_000, label: "transfers of two awaited asks each", target: 2.4 },
  { name: "big", size: 100_000, label: "100 actors that ping each other" },
  { name: "chameneos", size: 50_000, label: "100 chameneos that meet in pairs" },
  { name: "buffer", size: 50_000, label: "100 producers, a buffer, 100 consumers" },
  { name: "latency", size: 1000, label: "99th percentile of a call, 200 busy actors", unit: "latency" },
  { name: "idle", size: 100_000, label: "heap for an idle actor", unit: "bytes", runsOnce: true, hasNact: true },
  { name: "tree", size: 1_000_000, label: "a tree of 1,000,000 actors", target: 2.5, runsOnce: true },
];
