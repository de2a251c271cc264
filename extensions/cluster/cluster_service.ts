import type { ActorSystem } from "../../actor/actor_system.ts";
import { Cluster } from "./cluster.ts";
import { ClusterExtension } from "./cluster_extension.ts";
import type { ClusterService, ServiceListener } from "./services.ts";

/**
 * Lets an extension learn which members run it, from the same member list that all members agree on. Entities and
 * singletons are built on it. `name` must be the same on every node, and unique within a system.
 */
export function clusterService(system: ActorSystem, name: string, listener: ServiceListener): ClusterService {
  if (typeof name !== "string" || name === "" || typeof listener?.changed !== "function") {
    throw new TypeError(
      'Cannot add a cluster service without a name and a listener: pass "name", { changed(view) {} }',
    );
  }
  const cluster = Cluster.get(system);
  if (cluster instanceof ClusterExtension) return cluster.services.add(name, listener);
  throw new TypeError(
    `Cannot add the cluster service ${name}: Cluster is overridden in this system, so override it too`,
  );
}
