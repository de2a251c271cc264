import { coreOf } from "../../actor/actor_system.ts";
import type { ActorRef, ActorSystemBase } from "../../actor/mod.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { Incidents } from "../diagnostics/incidents.ts";
import { LogCapture } from "../diagnostics/log_capture.ts";
import type { CallSite } from "../expectation/call_site.ts";
import type { Expectation, ExpectationHost } from "../expectation/expectation.ts";
import type { TestSettings } from "../expectation/limits.ts";
import { Histories } from "../properties/histories.ts";
import { Invariants } from "../properties/invariants.ts";
import { testTimeOf } from "../simulation/create_test_time.ts";
import type { TestTime } from "../simulation/test_time.ts";
import { diagnoseAsks } from "./ask_diagnosis.ts";
import { checkFailOnCrash, Crashes, type FailOnCrash } from "./crashes.ts";
import { findMistake } from "./mistakes.ts";
import { readTestSettings } from "./settings.ts";
import { checkAtTestEnd } from "./test_end.ts";

/** How a kit takes over a system. */
export interface Adoption {
  readonly failOnCrash?: FailOnCrash;
  /** Shared with other kits. Whoever passes it calls its `judge`. */
  readonly histories?: Histories;
  /** Takes the results of `sometimes`. Whoever passes it judges them. */
  readonly sightings?: Invariants["sightings"];
  /** Whether the test gave the system a `logSink`, which then gets the log although it is captured. */
  readonly hasLogSink?: boolean;
  /** The role of this node in a spec. */
  readonly node?: string;
  /** Told at once of the first failed assertion, failing crash or broken invariant. */
  readonly onFailure?: (error: Error) => void;
  /** Where the test made the kit. With it, the kit's mistakes fail the test even if it is never closed. */
  readonly site?: CallSite;
}

/** What all the probes, latches and filters of one system share. */
export class Harness implements ExpectationHost {
  readonly core: SystemCore;
  readonly settings: TestSettings;
  readonly time: TestTime;
  readonly incidents: Incidents;
  readonly logs: LogCapture;
  readonly crashes: Crashes;
  readonly invariants: Invariants = new Invariants(this);
  readonly outstanding: Set<Expectation> = new Set();
  /** The first failure that happened outside any expectation, such as an assertion in an actor. The close reports it. */
  strayFailure: Error | undefined;
  lastFailure: unknown;
  /** Set once the close has begun. It never rejects. */
  closing: Promise<void> | undefined;
  /** Undefined until a kit takes over the system. */
  adoption: Adoption | undefined;
  #ownHistories: Histories | undefined;
  #hasPassed = false;
  #cancelEndCheck: (() => void) | undefined;

  constructor(core: SystemCore) {
    this.core = core;
    this.settings = readTestSettings(core.config);
    this.time = testTimeOf(core);
    this.incidents = new Incidents(core);
    this.logs = new LogCapture(core);
    this.crashes = new Crashes(this);
  }

  get reportsAtClose(): boolean {
    return this.adoption !== undefined && this.closing === undefined;
  }

  get site(): CallSite | undefined {
    return this.adoption?.site;
  }

  get histories(): Histories {
    return this.adoption?.histories ?? (this.#ownHistories ??= new Histories());
  }

  /** Marks the system as a kit's, which captures its log. Only the first call counts. */
  adopt(adoption: Adoption): void {
    if (this.adoption !== undefined) return;
    checkFailOnCrash(adoption.failOnCrash);
    this.adoption = adoption;
    this.crashes.failOnCrash = adoption.failOnCrash;
    this.invariants.sightings = adoption.sightings;
    this.logs.isQuiet = this.settings.captureLogs && !adoption.hasLogSink;
    this.core.strict.print = (warning) => this.logs.warnAloud(warning);
    this.core.addTap(diagnoseAsks(this.incidents, this.time));
    if (this.site !== undefined) this.#checkAtTestEnd();
  }

  track(expectation: Expectation): void {
    this.outstanding.add(expectation);
    // A helper that nobody awaits may get to its expectation only during or after the close.
    if (this.#hasPassed && this.site !== undefined) this.#checkAtTestEnd();
  }

  fail(error: Error, actor?: ActorRef): void {
    if (this.strayFailure !== undefined) return;
    this.strayFailure = error;
    this.adoption?.onFailure?.(error);
    this.time.simulation?.fail(error, actor);
    // Nothing is left to report it but the runner.
    if (this.#hasPassed && this.site !== undefined) Promise.reject(error);
  }

  /** Throws for a `sometimes` or a history that only this kit knows of, if it does not hold. */
  async judgeProperties(): Promise<void> {
    await this.#ownHistories?.judge();
    this.invariants.judge();
  }

  onClosed(hasPassed: boolean): void {
    this.#hasPassed = hasPassed;
    this.#cancelEndCheck?.();
    this.#cancelEndCheck = undefined;
    if (hasPassed && this.site !== undefined && this.outstanding.size > 0) this.#checkAtTestEnd();
  }

  background(): string[] {
    return [...this.incidents.list(), this.logs.describe()];
  }

  #checkAtTestEnd(): void {
    this.#cancelEndCheck ??= checkAtTestEnd(() => findMistake(this, { hasFinished: true }) ?? this.#findUnjudged());
  }

  #findUnjudged(): Error | undefined {
    if (this.closing !== undefined || (this.#ownHistories === undefined && !this.invariants.awaitsJudgement)) {
      return undefined;
    }
    return this.site!.toNewFailure(
      "The kit was never closed, so its properties were not checked. Declare it with await using.",
    );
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
export function prepareForKit(core: SystemCore, time?: TestTime, adoption: Adoption = {}): void {
  time?.attach(core);
  harnessFor(core).adopt(adoption);
}
