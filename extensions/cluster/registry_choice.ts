import type { Address } from "../../actor/addressing/address.ts";
import { natsConnectionOf, remotingOf } from "../../actor/remote/handle.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { Locator } from "./first_node/locator.ts";
import type { Registry } from "./registry.ts";
import { behindGate } from "./registry_gate.ts";
import type { ClusterSettings } from "./settings.ts";

/** Opens a new client of the cluster's registry. The first node's registry is found through `contacts`. */
export type OpenRegistry = (contacts: readonly Address[]) => Promise<Registry>;

/** Picks the registry that the settings ask for. `oldestMember` is passed on to the registry's gate. */
export function chooseRegistry(
  core: SystemCore,
  settings: ClusterSettings,
  oldestMember: () => Address | undefined,
): OpenRegistry {
  if (remotingOf(core.system) === undefined) {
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
    return behindGate(core.system, await openJetStream(core, settings, connection), oldestMember);
  };
}
