import type { ActorOptions, ActorRef, DeadLetter, LogEvent, Props } from "../actor/mod.ts";
import type { SystemCore } from "../actor/system/system_core.ts";
import { loadConfig, type LoadedConfig } from "../conf/load.ts";
import type { Duration } from "../conf/mod.ts";
import { type ActorSystem, createSystem } from "../extensions/actor_system.ts";
import { startSystem } from "../extensions/start_system.ts";
import { isStrict, Strictness } from "../actor/events/strictness.ts";
import { installTestJournal } from "../extensions/persistence/test_journal.ts";
import { CallSite } from "./expectation/call_site.ts";
import { awaitEventually } from "./expectation/polling.ts";
import { checkFailOnCrash, type FailOnCrash } from "./kit/crashes.ts";
import type { History, HistoryOptions } from "./properties/histories.ts";
import { checkName } from "./properties/invariants.ts";
import type { Model } from "./properties/model.ts";
import { createFake, type Fake, type FakeOptions } from "./simulation/faults/fake.ts";
import { type ActorSystemOptions, SYSTEM_OPTIONS } from "../extensions/system_options.ts";
import { close } from "./kit/closing.ts";
import { showConfigWarnings } from "./kit/config_warnings.ts";
import { awaitDeadLetter, mute } from "./kit/dead_letters.ts";
import { expect } from "./expectation/expectation.ts";
import { type Harness, harnessOf, prepareForKit } from "./kit/harness.ts";
import type { MessageClass } from "./expectation/message_types.ts";
import type { ExpectOptions, PollOptions } from "./expectation/options.ts";
import { isFirstTime } from "./diagnostics/log_capture.ts";
import { show } from "./diagnostics/show.ts";
import { createTestTime } from "./simulation/create_test_time.ts";
import type { TestClock, TestTime, TimeMode } from "./simulation/test_time.ts";
import { keepTestErrorVisible } from "./kit/suppressed_error.ts";
import { TestProbe } from "./test_probe.ts";

/** Options of `TestKit.create`. */
export interface TestKitOptions extends ActorSystemOptions {
  /** The system's name. The default is "test". */
  name?: string;
  /** How time passes. The default is `test.time`, which is "real" unless it is set. */
  time?: TimeMode;
  /**
   * Which actor crashes fail the test, apart from those that an `EventFilter` intercepts. By default, failed assertions
   * and crashes that end the system do, and under `test.strict` all.
   */
  failOnCrash?: FailOnCrash;
}

/** The names in `TestKitOptions`. */
export const KIT_OPTIONS: readonly string[] = [...SYSTEM_OPTIONS, "name", "time", "failOnCrash"];

/**
 * An actor system for one test, and a probe in it.
 *
 * ```ts
 * import { TestActors, TestKit } from "@troupe/troupe/testkit";
 *
 * await using kit = await TestKit.create();
 * kit.send(kit.system.actorOf(TestActors.echo), "hello");
 * await kit.expectMsg("hello");
 * ```
 */
export class TestKit extends TestProbe implements AsyncDisposable {
  /** The system's clock, which a test can advance in virtual and manual time. */
  readonly clock: TestClock;
  readonly #harness: Harness;
  #isDisposing = false;

  /** Starts a system and a kit on it. */
  static async create(options: TestKitOptions = {}): Promise<TestKit> {
    if (typeof options !== "object") {
      throw new TypeError(`Cannot use ${show(options)} as the options of TestKit.create: write { name, config, … }`);
    }
    checkFailOnCrash(options.failOnCrash);
    const site = new CallSite(TestKit.create), loaded = await loadConfig(options);
    new Strictness(isStrict(loaded.config), (warning) => isFirstTime(warning) && console.error(warning))
      .checkOptions(options, KIT_OPTIONS, "TestKit.create");
    return await startKit(loaded, options, createTestTime(loaded.config, options.time), site);
  }

  /** Takes over a running system: its logs are captured from now on, and closing the kit terminates it. */
  constructor(system: ActorSystem, options: Pick<TestKitOptions, "failOnCrash"> = {}) {
    super(system, "testActor");
    this.#harness = harnessOf(system);
    if (this.#harness.adoption === undefined) {
      installTestJournal(system);
      this.#harness.adopt({ failOnCrash: options.failOnCrash, site: new CallSite(new.target as never) });
    } else if (options.failOnCrash !== undefined) {
      throw new TypeError("Cannot set failOnCrash: this system already has a kit, whose failOnCrash applies");
    }
    this.#harness.core.strict.checkOptions(options, ["failOnCrash"], "TestKit");
    this.clock = watchedClock(this.#harness);
  }

  /** The last 1,000 log events. They are printed only as part of a failure. */
  get logs(): LogEvent[] {
    return this.#harness.logs.events.toArray();
  }

  /** A new probe for messages of type `M`. `name` appears in its path and in its failures. */
  probe<M = unknown>(name?: string): TestProbe<M> {
    return new TestProbe(this.system, name);
  }

  /** Short for `kit.system.actorOf`. */
  actorOf<M>(props: Props<M>, name?: string | ActorOptions, options?: ActorOptions): ActorRef<M> {
    return this.system.actorOf(props, name, options);
  }

  /** Keeps dead letters of these classes, or all of them, out of the log and out of failures. */
  muteDeadLetters(...types: MessageClass[]): void {
    mute(this.#harness, types);
  }

  /**
   * A message that is equal to `expected`, or an instance of it, must become a dead letter or have become one. Each
   * dead letter meets one expectation. Without `expected`, any will do.
   */
  expectDeadLetter(expected?: unknown, options?: ExpectOptions): Promise<DeadLetter> {
    if (arguments.length === 1 && expected === undefined) {
      this.#harness.core.strict.report(
        "expectDeadLetter(undefined) accepts any dead letter. Leave the argument out if that is meant",
      );
    }
    return awaitDeadLetter(this.#harness, { subject: "the kit", method: this.expectDeadLetter, options }, expected);
  }

  /** A stand-in for a service. Its methods become async, and in simulated time take a short, seeded time. */
  fake<T extends object>(methods: T, options?: FakeOptions): Fake<T> {
    return createFake(this.#harness.time, methods, options);
  }

  /** Calls `check` now and after every step, until the kit closes. If it returns false or throws, the test fails. */
  always(name: string, check: () => boolean | void): void {
    this.#harness.invariants.always(this.always, name, check);
  }

  /** Fails an exploration, or else this test, unless `condition` is true at least once. A function is called after every step. */
  sometimes(name: string, condition: boolean | (() => boolean)): void {
    this.#harness.invariants.sometimes(this.sometimes, name, condition);
  }

  /** Ends the injected faults, and then waits until `condition` returns true. A throw counts as not yet. */
  eventually(name: string, condition: () => boolean | PromiseLike<boolean>, options?: PollOptions): Promise<void> {
    checkName(name, "eventually");
    return awaitEventually(
      this.#harness,
      { subject: "the kit", method: this.eventually, args: [name], options },
      condition,
    );
  }

  /** Records calls on a shared object. When the test ends, they must be linearizable according to `model`. */
  history<State, Input, Output>(
    model: Model<State, Input, Output>,
    options: HistoryOptions = {},
  ): History<Input, Output> {
    const harness = this.#harness;
    return harness.histories.open(harness, this.history, model, options, harness.adoption?.node);
  }

  /** Terminates the system. Fails for a forgotten await, a failed assertion in an actor, or a system that does not stop. */
  close(): Promise<void> {
    return close(this.#harness, { method: this.close, verify: true, keepsTestError: this.#isDisposing });
  }

  /** Closes the kit at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    this.#isDisposing = true;
    return this.close().catch((error) => {
      keepTestErrorVisible(error);
      throw error;
    });
  }
}

/** Tracks `advance` like an expectation, so that the close reports a forgotten await on it. */
function watchedClock(harness: Harness): TestClock {
  const { clock } = harness.time;
  const advance = (duration: Duration): Promise<void> =>
    expect(
      harness,
      { subject: "the clock", method: advance, args: [duration], kind: "block" },
      () => clock.advance(duration),
    );
  return { ...clock, advance };
}

/** Opens a kit on config that is already loaded. Without `site`, the caller must see to it that the kit is closed. */
export async function startKit(
  loaded: LoadedConfig,
  options: TestKitOptions,
  time: TestTime,
  site?: CallSite,
): Promise<TestKit> {
  const { name = "test", libraries, overrides, logSink, failOnCrash } = options;
  const prepare = (core: SystemCore): void => {
    showConfigWarnings(core, loaded.warnings);
    installTestJournal(core.system);
    prepareForKit(core, time, { failOnCrash, site, hasLogSink: logSink !== undefined });
  };
  const { system } = await startSystem(name, {
    loaded,
    libraries,
    overrides,
    logSink,
    createSystem,
    runtime: time.runtime,
    prepare,
  });
  return new TestKit(system);
}
