export { Cluster, type ClusterNode } from "./cluster.ts";
export { ClusterEvent, MemberRemoved, MemberUp, ReachableMember, UnreachableMember } from "./events.ts";
export type { ClusterState, Member, RemovalReason } from "./member.ts";
export { clusterRouter, type ClusterRouterOptions } from "./router.ts";
