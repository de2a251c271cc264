import { coreOf } from "../actor/actor_system.ts";
import type { ActorSystemBase, Cancellable, LogEvent } from "../actor/mod.ts";
import type { SystemCore } from "../actor/system_core.ts";
import type { Expectation } from "./expectation.ts";
import type { Inbox } from "./inbox.ts";
import { Incidents } from "./incidents.ts";
import { Recent } from "./recent.ts";
import { readTestSettings, type TestSettings } from "./settings.ts";
import { section } from "./show.ts";

const MOST_LOG_EVENTS = 1000;
const LONGEST_LOG_LINE = 1000;

/** What the testkit asks of the kind of time that a test runs in. */
export interface TimeHooks {
  scheduleLimit(delay: number, task: () => void): Cancellable;
  timeoutHint?(): string | undefined;
  onFailure?(error: Error): void;
  onClosing?(): void;
}

const harnesses = new WeakMap<SystemCore, Harness>();

/** What all the probes, latches and filters of one system share. */
export class Harness {
  readonly core: SystemCore;
  readonly settings: TestSettings;
  readonly time: TimeHooks;
  readonly incidents: Incidents;
  readonly logs: Recent<LogEvent> = new Recent(MOST_LOG_EVENTS);
  /** The log events that an `EventFilter` expected. */
  readonly expectedLogs: WeakSet<LogEvent> = new WeakSet();
  readonly inboxes: Inbox[] = [];
  /** The expectations that are pending, or that nothing has awaited. */
  readonly outstanding: Set<Expectation> = new Set();
  /** The first failure that no caller could be given, such as an auto-pilot's. */
  strayFailure: Error | undefined;
  /** Whether a kit will report forgotten expectations when it closes. */
  hasKit = false;
  closing: Promise<void> | undefined;

  /** Create it in `prepare`, so that it sees the system's start. */
  constructor(core: SystemCore, time?: TimeHooks) {
    this.core = core;
    this.settings = readTestSettings(core.config);
    this.time = time ?? { scheduleLimit: (delay, task) => core.clock.schedule(delay, task) };
    this.incidents = new Incidents(core);
    harnesses.set(core, this);
    core.whenTerminated.then(() => this.outstanding.forEach((expectation) => expectation.runOutOfTime()));
  }

  /** Hands the system to a kit, which captures its logs. */
  adopt(): void {
    if (this.hasKit) return;
    this.hasKit = true;
    const print = this.core.logSink;
    this.core.logSink = (event) => {
      this.logs.add(event);
      if (!this.settings.captureLogs) print(event);
    };
  }

  /** What went on in the system, as the sections that end every failure. */
  background(): string[] {
    const events = this.logs.toArray().filter((event) => !this.expectedLogs.has(event));
    const dropped = Math.max(0, this.logs.total - MOST_LOG_EVENTS);
    const line = ({ level, source, message }: LogEvent): string =>
      `${level} [${source}] ${String(message).slice(0, LONGEST_LOG_LINE)}`;
    return [...this.incidents.list(), section("Log", events, line, events.length + dropped)];
  }
}

/** The harness of `system`. A system that no kit started gets one on first use. */
export function harnessOf(system: ActorSystemBase): Harness {
  const core = coreOf(system);
  return harnesses.get(core) ?? new Harness(core);
}
