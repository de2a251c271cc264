import type { ActorOptions, ActorRef, DeadLetter, LogEvent, Props } from "../actor/mod.ts";
import { loadConfig, type LoadedConfig } from "../conf/load.ts";
import { type ActorSystem, createSystem } from "../extensions/actor_system.ts";
import { startSystem } from "../extensions/start_system.ts";
import type { ActorSystemOptions } from "../extensions/system_options.ts";
import { awaitDeadLetter, mute } from "./dead_letters.ts";
import { Harness, harnessOf } from "./harness.ts";
import type { MessageClass } from "./message_types.ts";
import type { ExpectOptions } from "./options.ts";
import { show } from "./show.ts";
import { keepTestErrorVisible } from "./suppressed_error.ts";
import { TestProbe } from "./test_probe.ts";

/** Options of `TestKit.create`. */
export interface TestKitOptions extends ActorSystemOptions {
  /** The system's name. The default is "test". */
  name?: string;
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
  readonly #harness: Harness;

  /** Starts a system and a kit on it. */
  static async create(options: TestKitOptions = {}): Promise<TestKit> {
    if (typeof options !== "object") {
      throw new TypeError(`Cannot use ${show(options)} as the options of TestKit.create: write { name, config, … }`);
    }
    return await openKit(await loadConfig(options), options);
  }

  /** Takes over a running system: its logs are captured from now on, and closing the kit terminates it. */
  constructor(system: ActorSystem) {
    super(system, "testActor");
    this.#harness = harnessOf(system);
    this.#harness.adopt();
  }

  /** The last 1,000 log events. They are printed only as part of a failure. */
  get logs(): LogEvent[] {
    return this.#harness.logs.toArray();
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
    return awaitDeadLetter(this.#harness, expected, options);
  }

  /** Terminates the system. Fails if an expectation was not awaited, or if the system did not really stop. */
  close(): Promise<void> {
    return this.shutdown();
  }

  /** Closes the kit at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close().catch((error) => {
      keepTestErrorVisible(error);
      throw error;
    });
  }
}

/** Opens a kit on config that is already loaded. */
export async function openKit(loaded: LoadedConfig, { name = "test", libraries }: TestKitOptions): Promise<TestKit> {
  const core = await startSystem(name, { loaded, libraries, createSystem, prepare: (it) => new Harness(it).adopt() });
  return new TestKit(core.system);
}
