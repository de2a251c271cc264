import { inCallersContext } from "../events/callbacks.ts";
import type { Monitoring } from "../events/monitoring.ts";
import type { Strictness } from "../events/strictness.ts";
import type { MessageTap } from "../messaging/message_tap.ts";
import type { Clock } from "../runtime/clock.ts";

/**
 * What the scheduler and an actor's timers both need from their system.
 * @internal
 */
export interface TickHost {
  readonly clock: Clock;
  readonly tap: MessageTap | undefined;
  readonly strict: Strictness;
  readonly monitoring: Monitoring;
  /** Whether a message carries anything of the async context that it is sent in. */
  readonly carriesContext: boolean;
  /** Once it is true, repeating timers send nothing more. */
  readonly isDraining: boolean;
}

/** Calls `run` outside any trace. Work that recurs would otherwise extend one trace for ever. */
export function outsideTrace<T>(monitoring: Monitoring, run: () => T): T {
  return monitoring.withIncomingHeaders({}, run);
}

/** Prepares the tick of a repeating timer: it keeps the caller's async context but not its trace, and ends at a drain. */
export function repeatingTick<A extends unknown[]>(host: TickHost, tick: (...args: A) => void): (...args: A) => void {
  return inCallersContext((...args) => {
    if (!host.isDraining) outsideTrace(host.monitoring, () => tick(...args));
  });
}
