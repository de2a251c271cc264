import { ActorPath } from "../../../actor/addressing/actor_path.ts";
import type { Address } from "../../../actor/addressing/address.ts";
import { Behaviors } from "../../../actor/behaviors.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import { checkLeaseDuration, type Registry, RegistryRefusal } from "../registry.ts";
import type { ClusterSettings } from "../settings.ts";
import { Keeper } from "./keeper.ts";
import { type Answer, answer, CONTACT_NAME, isClusterMessage, type Locate, type Whereabouts } from "./protocol.ts";
import { FirstNodeRegistry } from "./registry.ts";

/** Finds the first node's registry through any node that knows it, or starts one, and tells others who ask. */
export class Locator {
  readonly #core: SystemCore;
  readonly #settings: ClusterSettings;
  #known: Whereabouts | undefined;
  #ownKeeper: Whereabouts["keeper"] | undefined;

  constructor(core: SystemCore, settings: ClusterSettings) {
    this.#core = core;
    this.#settings = settings;
    core.deadLetters.muted.push(isClusterMessage);
    core.systemGuardian.spawn(Behaviors.receive((_: Locate, sender) => sender.tell(answer(this.#known))), CONTACT_NAME);
  }

  /** This node becomes the first node if it is the first of `contacts`. */
  async open(contacts: readonly Address[]): Promise<Registry> {
    const core = this.#core, { leaseDuration, requestTimeout } = this.#settings;
    if (contacts.length === 0) {
      throw new RegistryRefusal("pass a member's address, or cluster.selfAddress on the first node, or set seed-nodes");
    }
    const whereabouts = contacts[0].equals(core.address) ? this.#keep() : await this.#locate(contacts);
    checkLeaseDuration(leaseDuration, whereabouts.leaseDuration, "");
    this.#known = whereabouts;
    return new FirstNodeRegistry(core, whereabouts.keeper, requestTimeout);
  }

  #keep(): Whereabouts {
    const core = this.#core, { leaseDuration } = this.#settings;
    this.#ownKeeper ??= core.systemGuardian.spawn(() => new Keeper(leaseDuration), "cluster-registry");
    return { keeper: this.#ownKeeper, leaseDuration };
  }

  /** Asks in order, as the first node knows best: after its restart, the others still point at its old self. */
  async #locate(contacts: readonly Address[]): Promise<Whereabouts> {
    const problems: string[] = [];
    for (const address of contacts.filter((contact) => !contact.equals(this.#core.address))) {
      const reply = await this.#core.system.actorSelection<Locate>(new ActorPath(address, ["system", CONTACT_NAME]))
        .ask<Answer<Whereabouts | undefined>>({ type: "cluster.locate" }, { timeout: this.#settings.requestTimeout })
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
