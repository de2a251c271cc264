import type { ActorSystem } from "../../actor/actor_system.ts";

/** One entity type on a node that is leaving. */
interface Party {
  /** It may turn false again, when another member comes or goes. */
  isReady(): boolean;
  depart(): void;
}

const parties = new WeakMap<ActorSystem, Party[]>();

/**
 * Calls `depart` when all of the system's types are ready at the same moment. Until then each must follow the member
 * list, as the entities of another type may still be calling its own. Returns the function to call after any progress.
 */
export function departTogether(system: ActorSystem, party: Party): () => void {
  const all = parties.get(system) ?? [];
  parties.set(system, all);
  all.push(party);
  return () => {
    if (all.every(({ isReady }) => isReady())) { for (const { depart } of all.splice(0)) depart(); }
  };
}
