import type { Config } from "../conf/mod.ts";
import type { ActorPath } from "./addressing/actor_path.ts";
import type { ActorRef } from "./actor_ref.ts";
import { ActorSelection } from "./addressing/actor_selection.ts";
import type { Address } from "./addressing/address.ts";
import type { EventStream } from "./events/event_stream.ts";
import type { ExtensionId } from "./extension.ts";
import type { Logger } from "./events/logger.ts";
import type { Monitoring } from "./events/monitoring.ts";
import type { Cancellable } from "./runtime/clock.ts";
import type { TerminateOptions, TerminationTask } from "./system/termination_tasks.ts";
import type { ActorOptions, Props } from "./props.ts";
import { Scheduler } from "./scheduling/scheduler.ts";
import type { SystemCore } from "./system/system_core.ts";

let readCore: (system: ActorSystem) => SystemCore;

/** A running hierarchy of actors, with its config, clock and extensions. */
export class ActorSystem implements AsyncDisposable {
  readonly #core: SystemCore;
  /** The name that it was created with. */
  readonly name: string;
  /** All layers of config, merged and resolved. */
  readonly config: Config;
  /** The system's time. */
  readonly scheduler: Scheduler;
  /** Carries dead letters, unhandled messages, crashes, log events and the application's own events. */
  readonly eventStream: EventStream;
  /** Logs with the system's address as the source. */
  readonly log: Logger;
  /** Where code reports spans and metrics, and where extensions such as `Telemetry` observe them. */
  readonly monitoring: Monitoring;
  /** The sender of messages that were given none. What is sent to it is published as a `DeadLetter`. */
  readonly deadLetters: ActorRef;
  /** Resolves when the system has terminated, cleanly or not. */
  readonly whenTerminated: Promise<void>;

  static {
    readCore = (system) => system.#core;
  }

  /** @ignore Use `ActorSystem.create`. */
  constructor(core: SystemCore) {
    this.#core = core;
    this.name = core.address.system;
    this.config = core.config;
    this.scheduler = new Scheduler(core);
    this.eventStream = core.eventStream;
    this.log = core.log;
    this.monitoring = core.monitoring;
    this.deadLetters = core.deadLetters.ref;
    this.whenTerminated = core.whenTerminated;
  }

  /** Where the system is. With remoting it has a host and a port. */
  get address(): Address {
    return this.#core.address;
  }

  /** Whether termination has begun. It stays true afterwards. */
  get isTerminating(): boolean {
    return this.#core.isTerminating;
  }

  /** Whether termination has finished. */
  get isTerminated(): boolean {
    return this.#core.state === "terminated";
  }

  /** Creates a top-level actor, under `/user`. The second argument is its name, or the options. */
  actorOf<M>(props: Props<M>, name?: string | ActorOptions, options?: ActorOptions): ActorRef<M> {
    return this.#core.userGuardian.spawn(props, name, options);
  }

  /** The actors at a path such as `/user/workers/*` or `troupe://app@host:2552/user/a`. */
  actorSelection<M = unknown>(path: string | ActorPath): ActorSelection<M> {
    return new ActorSelection(this.#core.root, path);
  }

  /** Stops an actor after its current message. Its queued messages become dead letters. */
  stop(ref: ActorRef): void {
    this.#core.stop(ref);
  }

  /** A number from 0 up to, but not including, 1. In simulated time it follows the seed. Not for secrets. */
  random(): number {
    return this.#core.random();
  }

  /** Whether the extension has been created in this system. */
  hasExtension(extension: ExtensionId): boolean {
    if (typeof extension !== "object" || extension === null) {
      this.#core.strict.report(`hasExtension is always false for this ${typeof extension}: pass the extension itself`);
    }
    return this.#core.extensions.has(extension);
  }

  /**
   * Calls `task`, which may be async, at the start of termination, while the actors still run. Tasks run one at a time,
   * newest first, each for at most `actor.termination-timeout`. `name` appears in the error of one that fails.
   */
  beforeTermination(name: string, task: TerminationTask): Cancellable {
    return this.#core.terminationTasks.add(name, task);
  }

  /**
   * Runs the `beforeTermination` tasks, fails pending asks, stops every actor, children first, and disposes the
   * extensions. Queued messages become dead letters, unless `drain` lets them finish first. Rejects, after cleaning up
   * all the rest, when something is stuck or fails. An actor may call it, but must not await it.
   */
  terminate(options?: TerminateOptions): Promise<void> {
    this.#core.strict.checkOptions(options, ["drain"], "terminate");
    return this.#core.terminate({ drain: Boolean(options?.drain) });
  }

  /** Terminates the system at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.terminate();
  }
}

/** The internals of `system`. */
export function coreOf(system: ActorSystem): SystemCore {
  if (system instanceof ActorSystem) return readCore(system);
  throw new TypeError(
    `Cannot use ${
      system === undefined ? system : `this ${typeof system}`
    } as an ActorSystem: pass the awaited result ` +
      "of ActorSystem.create, or a kit's .system, from the same copy of this package",
  );
}
