import { ActorRef } from "../../actor_ref.ts";
import { type ActorSystem, coreOf } from "../../actor_system.ts";
import { checkProps, type Props } from "../../props.ts";
import { Batch } from "./batch.ts";
import type { BatchOptions, BatchSource, BatchSummary } from "./types.ts";

const BATCH_OPTIONS: readonly (keyof BatchOptions<unknown>)[] = [
  "workers",
  "maxLoad",
  "retries",
  "retryDelay",
  "itemTimeout",
  "progressInterval",
  "maxErrors",
  "configPath",
  "total",
  "signal",
  "onResult",
  "onProgress",
];

/**
 * Has workers do every item of `source`, and accounts for each exactly once.
 *
 * `worker` is the recipe for a pool that lasts as long as the batch, or an existing ref, such as a router. A worker
 * gets the bare item and replies to the sender. A `Failure` as the reply, a crash or a time-out fails the attempt.
 *
 * It rejects only for bad arguments or a terminated system. Whatever goes wrong later is in the summary, so check its
 * `status`.
 */
export async function processBatch<T extends M, M = T, R = unknown>(
  system: ActorSystem,
  source: BatchSource<T>,
  worker: Props<M> | ActorRef<M>,
  options: BatchOptions<NoInfer<T>, R> = {},
): Promise<BatchSummary<T>> {
  const core = coreOf(system);
  core.strict.checkOptions(options, BATCH_OPTIONS, "processBatch");
  if (!(worker instanceof ActorRef)) checkProps(worker);
  const summary = new Batch(core, source, options as BatchOptions<T>).run(worker as Props | ActorRef);
  core.trackWork(summary); // Its workers are idle while the source is read, which must not end a drain.
  return await summary;
}
