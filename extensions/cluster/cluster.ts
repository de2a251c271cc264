import { coreOf } from "../../actor/actor_system.ts";
import type { Address } from "../../actor/addressing/address.ts";
import { defineExtension, type ExtensionId } from "../../actor/extension.ts";
import { ClusterExtension } from "./cluster_extension.ts";
import type { ClusterState } from "./member.ts";

/** A system's view of the cluster, and its way to join and leave. */
export interface ClusterNode {
  /** This system's address. */
  readonly selfAddress: Address;
  /** This system's `cluster.roles`. */
  readonly selfRoles: readonly string[];
  /** The members as this node knows them now. It is up to date by the time that an event is published. */
  readonly state: ClusterState;
  /** Whether this node has left or been downed. It cannot join again; its system goes on running. */
  readonly isTerminated: boolean;
  /** Resolves when `isTerminated` becomes true. */
  readonly whenTerminated: Promise<void>;
  /**
   * Joins the cluster of the member at `address`, or starts one if that is `selfAddress`. The default is
   * `cluster.seed-nodes`; with JetStream no address is needed. Resolves when this node is a member, at once if it
   * already is, and rejects after `cluster.join-timeout`. While several joins are pending, each address is tried.
   */
  join(address?: Address | string): Promise<void>;
  /** Takes a member out with the reason "left". By default that is this node, which is then terminated. */
  leave(address?: Address | string): Promise<void>;
  /** Takes a member out with the reason "downed". If it is alive, it finds out and is terminated. */
  down(address: Address | string): Promise<void>;
}

/** Cluster membership. It needs remoting. A system that terminates leaves the cluster before its actors stop. */
export const Cluster: ExtensionId<ClusterNode> = defineExtension(
  "Cluster",
  (system) => new ClusterExtension(coreOf(system)),
);
