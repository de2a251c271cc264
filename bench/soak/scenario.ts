import type { ExploreNodesOptions, MultiNodeSpec } from "@troupe/troupe/multinode";

/** A workload on several nodes, with the invariants that it must keep under every kind of fault. */
export interface Scenario {
  readonly name: string;
  readonly options: ExploreNodesOptions;
  body(spec: MultiNodeSpec): Promise<unknown>;
}

/** A whole number from 0 up to `limit`, from the seed. */
export function below(spec: MultiNodeSpec, limit: number): number {
  return Math.floor(spec.system.random() * limit);
}

/** Asks the actor `name` on `role` until it answers. */
export async function askUntilAnswered<T>(
  spec: MultiNodeSpec,
  role: string,
  name: string,
  message: unknown,
): Promise<T> {
  const actor = spec.system.actorSelection((await spec.node(role)).child("user", name));
  for (;;) {
    try {
      return await actor.ask(message, { timeout: "500ms" }) as T;
    } catch {
      await spec.system.scheduler.sleep("100ms");
    }
  }
}
