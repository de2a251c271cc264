import type { Address } from "../../actor/addressing/address.ts";
import { natsConnectionOf, remotingOf } from "../../actor/remote/handle.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { Locator } from "./first_node/locator.ts";
import { severable } from "./jetstream/severable.ts";
import type { Registry } from "./registry.ts";
import type { ClusterSettings } from "./settings.ts";

/** Opens a new client of the cluster's registry, which `contacts` may help to find. */
export type OpenRegistry = (contacts: readonly Address[]) => Promise<Registry>;

/** Picks the registry that the settings ask for. `oldestMember` says where the first node would be. */
export function chooseRegistry(
  core: SystemCore,
  settings: ClusterSettings,
  oldestMember: () => Address | undefined,
): OpenRegistry {
  const remoting = remotingOf(core.system);
  if (remoting === undefined) {
    throw new Error("Cannot start the Cluster extension: remoting is off. Set remote.transport to tcp or nats");
  }
  if (settings.registry === "jetstream" && core.config.getString("remote.transport").toLowerCase() !== "nats") {
    throw new Error("Cannot use cluster.registry = jetstream: it needs remote.transport = nats");
  }
  // A simulation keeps the config but swaps the transport, and then the first node stands in for JetStream.
  const connection = natsConnectionOf(core.system);
  if (settings.registry === "first-node" || connection === undefined) {
    const locator = new Locator(core, settings);
    return (contacts) => locator.open(contacts);
  }
  return async () => {
    const { openJetStream } = await import("./jetstream/open.ts");
    const registry = await openJetStream(core, settings, connection), { faults } = remoting;
    if (faults === undefined) return registry;
    // Faults apply to messages between nodes. For a test to mean the same on both registries, the buckets are taken to
    // be on the oldest member's side of a partition.
    return severable(registry, () => {
      const oldest = oldestMember();
      return oldest !== undefined && faults.isBlackholed(oldest);
    });
  };
}
