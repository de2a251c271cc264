/** The host of nodes that run on this machine. */
export const LOOPBACK = "127.0.0.1";

/** What one node is told before it starts. It is plain JSON. */
export interface Assignment {
  readonly spec: string;
  readonly role: string;
  /** The roles that take part. */
  readonly roles: readonly string[];
  readonly participants: number;
  readonly token: string;
  /** The address of the node's system. */
  readonly host: string;
  readonly port: number;
  /** Port 0 means that the first node picks one and announces it. */
  readonly controller: { readonly host: string; readonly port: number };
  /** "test": the coordinator runs the controller. "by hand": the first node does, and each node has its own test. */
  readonly controlledBy: "test" | "first node" | "by hand";
  /** Whether other machines can reach the node, so that remoting needs a secret. */
  readonly isExposed: boolean;
  /** Already multiplied by the timefactor. */
  readonly shutdownTimeout: number | undefined;
  readonly finishTimeout: number;
  /** What the spec's `setup` returned. */
  readonly setupConfig: string | object | undefined;
}

/** The part of an assignment that does not depend on the node or on where it runs. */
export type CommonAssignment = Pick<
  Assignment,
  "spec" | "roles" | "participants" | "shutdownTimeout" | "finishTimeout" | "setupConfig"
>;
