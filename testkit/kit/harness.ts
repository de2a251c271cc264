import { coreOf } from "../../actor/actor_system.ts";
import type { ActorSystemBase } from "../../actor/mod.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import type { Expectation, ExpectationHost } from "../expectation/expectation.ts";
import { Incidents } from "../diagnostics/incidents.ts";
import { LogCapture } from "../diagnostics/log_capture.ts";
import type { TestSettings } from "../expectation/limits.ts";
import { readTestSettings } from "./settings.ts";
import { testTimeOf } from "../simulation/create_test_time.ts";
import type { TestTime } from "../simulation/test_time.ts";

/** What all the probes, latches and filters of one system share. */
export class Harness implements ExpectationHost {
  readonly core: SystemCore;
  readonly settings: TestSettings;
  readonly time: TestTime;
  readonly incidents: Incidents;
  readonly logs: LogCapture;
  readonly outstanding: Set<Expectation> = new Set();
  /** The first failure that happened outside any expectation, such as an auto-pilot's. The close reports it. */
  strayFailure: Error | undefined;
  lastFailure: unknown;
  #hasKit = false;
  /** Set once the close has begun. It never rejects. */
  closing: Promise<void> | undefined;

  constructor(core: SystemCore) {
    this.core = core;
    this.settings = readTestSettings(core.config);
    this.time = testTimeOf(core);
    this.incidents = new Incidents(core);
    this.logs = new LogCapture(core);
  }

  get reportsAtClose(): boolean {
    return this.#hasKit && this.closing === undefined;
  }

  /** Marks the system as a kit's, which captures its log. */
  adopt(): void {
    this.#hasKit = true;
    this.logs.isQuiet = this.settings.captureLogs;
  }

  background(): string[] {
    return [...this.incidents.list(), this.logs.describe()];
  }
}

const harnesses = new WeakMap<SystemCore, Harness>();

function harnessFor(core: SystemCore): Harness {
  let harness = harnesses.get(core);
  if (harness === undefined) harnesses.set(core, harness = new Harness(core));
  return harness;
}

/** The harness of `system`. A system that no kit started gets one on first use. */
export function harnessOf(system: ActorSystemBase): Harness {
  return harnessFor(coreOf(system));
}

/** The `prepare` step of a system that a kit will take over. Without `time`, the system is in real time. */
export function prepareForKit(core: SystemCore, time?: TestTime): void {
  time?.attach(core);
  harnessFor(core).adopt();
}
