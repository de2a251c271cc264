import { coreOf } from "../../actor/actor_system.ts";
import type { ActorSystemBase } from "../../actor/mod.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import type { Expectation } from "../expectation/expectation.ts";
import type { Inbox } from "../probe/inbox.ts";
import { Incidents } from "../diagnostics/incidents.ts";
import { LogCapture } from "../diagnostics/log_capture.ts";
import { readTestSettings, type TestSettings } from "./settings.ts";
import { testTimeOf } from "../simulation/create_test_time.ts";
import type { TestTime } from "../simulation/test_time.ts";

/** What all the probes, latches and filters of one system share. */
export class Harness {
  readonly core: SystemCore;
  readonly settings: TestSettings;
  readonly time: TestTime;
  readonly incidents: Incidents;
  readonly logs: LogCapture;
  readonly inboxes: Inbox[] = [];
  /** How many probes have asked for each name. */
  readonly probeNames: Map<string, number> = new Map();
  /** The expectations that are pending, or that nothing has awaited. */
  readonly outstanding: Set<Expectation> = new Set();
  /** The first failure that no caller could be given, such as an auto-pilot's. */
  strayFailure: Error | undefined;
  /** The latest failure that reached the test. */
  lastFailure: unknown;
  /** Whether a kit will report forgotten expectations when it closes. */
  hasKit = false;
  /** Set once the close has begun. It never rejects. */
  closing: Promise<void> | undefined;

  constructor(core: SystemCore) {
    this.core = core;
    this.settings = readTestSettings(core.config);
    this.time = testTimeOf(core);
    this.incidents = new Incidents(core);
    this.logs = new LogCapture(core);
  }

  /** Hands the system to a kit. */
  adopt(): void {
    this.hasKit = true;
    this.logs.isQuiet = this.settings.captureLogs;
  }

  /** What went on in the system, as the sections that end every failure. */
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
