import { ActorPath } from "../../../actor/addressing/actor_path.ts";
import type { Address } from "../../../actor/addressing/address.ts";
import { Behaviors } from "../../../actor/behaviors.ts";
import { isToolkitTraffic } from "../../../actor/messaging/toolkit_traffic.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import { checkLeaseDuration, type Registry, RegistryRefusal } from "../registry.ts";
import type { ClusterSettings } from "../settings.ts";
import { RegistryActor } from "./registry_actor.ts";
import { type Answer, answer, CONTACT_NAME, type Locate, type RegistryLocation } from "./protocol.ts";
import { FirstNodeRegistry } from "./registry.ts";

/** Finds the first node's registry, or starts it on this node. It also tells joining nodes where the registry is. */
export class Locator {
  readonly #core: SystemCore;
  readonly #settings: ClusterSettings;
  #known: RegistryLocation | undefined;
  #ownRegistry: RegistryLocation["keeper"] | undefined;

  constructor(core: SystemCore, settings: ClusterSettings) {
    this.#core = core;
    this.#settings = settings;
    // Requests become dead letters whenever a node is down. The cluster logs the cause instead.
    core.deadLetters.muted.push(isToolkitTraffic);
    core.systemGuardian.spawn(Behaviors.receive((_: Locate, sender) => sender.tell(answer(this.#known))), CONTACT_NAME);
  }

  /** This node becomes the first node if it is the first of `contacts`. */
  async open(contacts: readonly Address[]): Promise<Registry> {
    const core = this.#core, { leaseDuration, requestTimeout } = this.#settings;
    if (contacts.length === 0) {
      throw new RegistryRefusal("pass a member's address, or cluster.selfAddress on the first node, or set seed-nodes");
    }
    const location = contacts[0].equals(core.address) ? this.#startRegistry() : await this.#locate(contacts);
    checkLeaseDuration(leaseDuration, location.leaseDuration, "");
    this.#known = location;
    return new FirstNodeRegistry(core, location.keeper, requestTimeout);
  }

  #startRegistry(): RegistryLocation {
    const core = this.#core, { leaseDuration } = this.#settings;
    this.#ownRegistry ??= core.systemGuardian.spawn(() => new RegistryActor(leaseDuration), "cluster-registry");
    return { keeper: this.#ownRegistry, leaseDuration };
  }

  /** Asks the contacts in order. If the first node has restarted, the other members still point at its old registry. */
  async #locate(contacts: readonly Address[]): Promise<RegistryLocation> {
    const problems: string[] = [];
    for (const address of contacts.filter((contact) => !contact.equals(this.#core.address))) {
      const reply = await this.#core.system.actorSelection<Locate>(new ActorPath(address, ["system", CONTACT_NAME]))
        .ask<Answer<RegistryLocation | undefined>>({ type: "cluster.locate" }, {
          timeout: this.#settings.requestTimeout,
        })
        .catch(() => undefined);
      if (reply?.value !== undefined) return reply.value;
      problems.push(
        reply === undefined
          ? `${address} does not answer, or has not started its Cluster extension`
          : `${address} has not joined a cluster (the first node must join its own address)`,
      );
    }
    throw new Error(problems.join("; "));
  }
}
