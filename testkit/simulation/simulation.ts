import type { Runtime } from "../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { seededRandom } from "./seeded_random.ts";
import type { SimulationSettings } from "./settings.ts";
import { SimulatedClock, SimulatedDispatcher } from "./simulated_runtime.ts";
import { SimulatedTime } from "./simulated_time.ts";
import { Trace } from "../trace/trace.ts";
import { World } from "./world.ts";

export interface SimulationOptions {
  readonly seed: number;
  /** `explored` is virtual time in which the seed also picks the order of actors and timers. */
  readonly mode: "virtual" | "manual" | "explored";
  /** Told when the simulation is stopped because it would never end. */
  readonly onFailure?: (error: Error) => void;
}

/** One clock, one schedule, one seed and one trace, shared by any number of systems. */
export class Simulation {
  readonly seed: number;
  readonly mode: SimulationOptions["mode"];
  readonly settings: SimulationSettings;
  readonly world: World;
  /** Kept in an explored run, and whenever there is a folder for reports. */
  readonly trace: Trace | undefined;
  /** The systems that have joined and were not killed. */
  readonly cores: Set<SystemCore> = new Set();
  readonly #runtimes: Runtime[] = [];
  readonly #members: SimulatedTime[] = [];

  constructor(settings: SimulationSettings, { seed, mode, onFailure }: SimulationOptions) {
    this.seed = seed;
    this.mode = mode;
    this.settings = settings;
    this.world = new World(settings, {
      scheduleSeed: mode === "explored" ? seed : undefined,
      // Termination can take time, and by then the test no longer advances a manual clock.
      mayJump: () => mode !== "manual" || [...this.cores].some((core) => core.state === "terminating"),
      onFailure: (error) => {
        this.trace?.endWith(error.message);
        onFailure?.(error);
        void this.terminateAll(); // which fails the asks and sleeps that the test may be waiting for
      },
    });
    const isTraced = mode === "explored" || settings.reportDir !== undefined;
    this.trace = isTraced ? new Trace(settings.traceSize, () => this.world.now) : undefined;
  }

  /** A clock, a dispatcher and a random generator for one user. Closing them affects no other user. */
  runtime(): Runtime {
    const runtime = {
      clock: new SimulatedClock(this.world),
      dispatcher: new SimulatedDispatcher(this.world),
      random: seededRandom(this.seed, this.#runtimes.length + 1),
    };
    this.#runtimes.push(runtime);
    return runtime;
  }

  /** The time for one more system, which the trace shows as `node`. */
  join(node?: string): SimulatedTime {
    const time = new SimulatedTime(this, node);
    this.#members.push(time);
    return time;
  }

  /** Never rejects: a system logs its own unclean termination. */
  async terminateAll(): Promise<void> {
    await Promise.allSettled([...this.cores].map((core) => core.terminate()));
  }

  /** Drops every timer and turn that is left. */
  close(): void {
    for (const member of this.#members) member.kill();
    for (const { clock, dispatcher } of this.#runtimes) {
      clock.close();
      dispatcher.close();
    }
    this.world.stopIfIdle();
  }
}
