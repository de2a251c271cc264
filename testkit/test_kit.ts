import type { ActorOptions, ActorRef, DeadLetter, LogEvent, Props } from "../actor/mod.ts";
import type { SystemCore } from "../actor/system/system_core.ts";
import { loadConfig, type LoadedConfig } from "../conf/load.ts";
import type { Duration } from "../conf/mod.ts";
import { type ActorSystem, createSystem } from "../extensions/actor_system.ts";
import { startSystem } from "../extensions/start_system.ts";
import type { ActorSystemOptions } from "../extensions/system_options.ts";
import { close } from "./kit/closing.ts";
import { showConfigWarnings } from "./kit/config_warnings.ts";
import { awaitDeadLetter, mute } from "./kit/dead_letters.ts";
import { expect } from "./expectation/expectation.ts";
import { type Harness, harnessOf, prepareForKit } from "./kit/harness.ts";
import type { MessageClass } from "./expectation/message_types.ts";
import type { ExpectOptions } from "./expectation/options.ts";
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
}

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
    const loaded = await loadConfig(options);
    return await startKit(loaded, options, createTestTime(loaded.config, options.time));
  }

  /** Takes over a running system: its logs are captured from now on, and closing the kit terminates it. */
  constructor(system: ActorSystem) {
    super(system, "testActor");
    this.#harness = harnessOf(system);
    this.#harness.adopt();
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
    return awaitDeadLetter(this.#harness, { subject: "the kit", method: this.expectDeadLetter, options }, expected);
  }

  /** Terminates the system. Fails if an expectation was not awaited, or if the system did not really stop. */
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

/** Opens a kit on config that is already loaded. */
export async function startKit(loaded: LoadedConfig, options: TestKitOptions, time: TestTime): Promise<TestKit> {
  const { name = "test", libraries } = options;
  const prepare = (core: SystemCore): void => {
    showConfigWarnings(core, loaded.warnings);
    prepareForKit(core, time);
  };
  const { system } = await startSystem(name, { loaded, libraries, createSystem, runtime: time.runtime, prepare });
  return new TestKit(system);
}
