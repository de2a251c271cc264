export { Cluster, type ClusterNode } from "./cluster.ts";
export { clusterService } from "./cluster_service.ts";
export { ClusterEvent, MemberRemoved, MemberUp, ReachableMember, UnreachableMember } from "./events.ts";
export type { ClusterState, Member, RemovalReason } from "./member.ts";
export { clusterRouter, type ClusterRouterOptions } from "./router.ts";
export type { ClusterService, ServiceListener, ServiceNode, ServiceView } from "./services.ts";
