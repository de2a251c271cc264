import { getInteger } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import type { Clock } from "./clock.ts";
import type { Dispatcher } from "./dispatcher.ts";
import { EventLoopDispatcher } from "./event_loop_dispatcher.ts";
import { hostRandom, type Random } from "./random.ts";
import { RealClock } from "./real_clock.ts";

/** The adapters that simulation swaps. The system closes the clock and the dispatcher when it ends. */
export interface Runtime {
  readonly clock: Clock;
  readonly dispatcher: Dispatcher;
  readonly random: Random;
}

/** Real time, the event loop and the host's generator. */
export function realRuntime(config: Config): Runtime {
  const throughput = getInteger(config, "actor.throughput", { min: 1, max: 1_000_000 });
  return { clock: new RealClock(), dispatcher: new EventLoopDispatcher(throughput), random: hostRandom };
}
