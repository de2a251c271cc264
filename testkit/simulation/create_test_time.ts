import { errorMessage } from "../../actor/errors.ts";
import { realRuntime } from "../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import type { Config } from "../../conf/mod.ts";
import { RealTime } from "./real_time.ts";
import { readSimulationSettings } from "./settings.ts";
import { Simulation } from "./simulation.ts";
import { attachedTimes, type TestTime, TIME_MODES, type TimeMode } from "./test_time.ts";

/** The time for one kit. `mode` wins over `test.time`. */
export function createTestTime(config: Config, mode?: TimeMode): TestTime {
  const settings = readSimulationSettings(config);
  mode ??= settings.time;
  if (!TIME_MODES.includes(mode)) {
    throw new TypeError(`Cannot use time: ${JSON.stringify(mode)}: it must be one of ${TIME_MODES.join(", ")}`);
  }
  if (mode === "real") return new RealTime(realRuntime(config), settings);
  // Printed at once, since a test that awaits a promise of its own may never get as far as closing the kit.
  const onFailure = (error: unknown): void => console.error(`The simulation was stopped. ${errorMessage(error)}`);
  return new Simulation(settings, { seed: settings.seed ?? 0, mode, onFailure }).join();
}

/** The time of the kit that started `core`, or real time for a system that no kit started. */
export function testTimeOf(core: SystemCore): TestTime {
  const attached = attachedTimes.get(core);
  if (attached !== undefined) return attached;
  const time = new RealTime(core);
  time.attach(core);
  return time;
}
