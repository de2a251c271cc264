import type { Address } from "../../actor/addressing/address.ts";
import { natsConnectionOf, remotingOf } from "../../actor/remote/handle.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { Locator } from "./first_node/locator.ts";
import { providedRegistryOf } from "./provided_registry.ts";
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
  const { system } = core, connection = natsConnectionOf(system);
  if (remotingOf(system) === undefined) {
    throw new Error("Cannot start the Cluster extension: remoting is off. Set remote.transport to tcp or nats");
  }
  if (settings.registry !== "first-node" && connection !== undefined) {
    return async () => {
      const { openJetStream } = await import("./jetstream/open.ts");
      return behindGate(system, await openJetStream(core, settings, connection), oldestMember);
    };
  }
  const provided = settings.registry === "first-node" ? undefined : providedRegistryOf(system);
  if (settings.registry === "jetstream" && provided === undefined) {
    throw new Error("Cannot use cluster.registry = jetstream: it needs remote.transport = nats");
  }
  const locator = new Locator(core, settings);
  return async (contacts) => {
    const isProvided = settings.registry === "jetstream" || contacts.length === 0 || provided?.isDefault();
    if (provided === undefined || !isProvided) return await locator.open(contacts);
    return behindGate(system, provided.open(settings), oldestMember);
  };
}
