/** Defaults of the cluster section. */
export const CLUSTER_DEFAULTS: string = `
cluster {
  # Addresses to join through as soon as the Cluster extension starts. Give every node the same list. Without NATS,
  # the first one keeps the member list.
  seed-nodes = []

  # What this node does, for routers and other members to go by.
  roles = []

  # What keeps the member list: first-node, jetstream, or auto, which is jetstream on the NATS transport.
  registry = auto

  # How often a member renews its lease with the registry.
  heartbeat-interval = 1s

  # How long a member may fail to renew before it is unreachable. At least two heartbeat intervals.
  unreachable-after = 5s

  # How long a member may stay unreachable before it downs itself and the others remove it. With off it stays until it
  # recovers or down() is called.
  auto-down-unreachable-after = 20s

  # How long join() tries. A node that joins its seed-nodes logs a warning after this long, and goes on trying.
  join-timeout = 30s

  jetstream {
    # On how many NATS servers a new cluster's buckets are kept. With 3, one server may be lost.
    replicas = 1

    # The size limit of each of a new cluster's two buckets. It is used only if the NATS account requires a limit.
    max-bytes = 1 MiB
  }
}
`;
