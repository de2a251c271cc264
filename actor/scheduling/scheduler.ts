import { toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { ActorRef, type Receiver } from "../actor_ref.ts";
import { callLater, type Cancellable, type Clock } from "../runtime/clock.ts";
import { SystemTerminatedError } from "../errors.ts";
import { emptyMessageError } from "../messaging/messages.ts";
import { scheduleRepeating } from "./repeating.ts";
import type { Sleeps } from "./sleeps.ts";
import type { Logger } from "../events/logger.ts";
import type { MessageTap } from "../messaging/message_tap.ts";

/** Options for a message that is sent later. */
export interface SendOptions {
  /** The message's sender. */
  sender?: ActorRef;
}

type Target = Receiver | (() => unknown);

/**
 * What the scheduler needs from its system.
 * @internal
 */
export interface SchedulerHost {
  readonly clock: Clock;
  readonly sleeps: Sleeps;
  readonly log: Logger;
  readonly tap: MessageTap | undefined;
  readonly state: "running" | "terminating" | "terminated";
}

/** A system's time. Whatever is scheduled here follows virtual time in tests, and ends with the system. */
export class Scheduler {
  readonly #host: SchedulerHost;

  /** @ignore Use `system.scheduler`. */
  constructor(host: SchedulerHost) {
    this.#host = host;
  }

  /** The system's clock, in milliseconds since the Unix epoch. It never goes backwards. */
  now(): number {
    return this.#host.clock.now();
  }

  /** Sends `message` after `delay`. */
  scheduleOnce<M>(delay: Duration, receiver: Receiver<M>, message: NoInfer<M>, options?: SendOptions): Cancellable;
  /** Calls `task` after `delay`. Its failure is logged. */
  scheduleOnce(delay: Duration, task: () => unknown): Cancellable;
  scheduleOnce(
    delay: Duration,
    target: Target,
    message?: unknown,
    options?: SendOptions,
  ): Cancellable {
    const run = this.#runner(target, message, options);
    return callLater(this.#host.clock, toMillis(delay, "delay"), run, target, message);
  }

  /** Sends `message` after `initialDelay` and then every `interval`. Ticks missed during a stall are dropped. */
  schedule<M>(
    initialDelay: Duration,
    interval: Duration,
    receiver: Receiver<M>,
    message: NoInfer<M>,
    options?: SendOptions,
  ): Cancellable;
  /** Calls `task` after `initialDelay` and then every `interval`. Its failures are logged. */
  schedule(initialDelay: Duration, interval: Duration, task: () => unknown): Cancellable;
  schedule(
    initialDelay: Duration,
    interval: Duration,
    target: Target,
    message?: unknown,
    options?: SendOptions,
  ): Cancellable {
    const run = this.#runner(target, message, options);
    return scheduleRepeating(this.#host.clock, initialDelay, interval, () => run(target, message));
  }

  /** Resolves after `duration`. Rejects with a `SystemTerminatedError` when the system terminates first. */
  sleep(duration: Duration): Promise<void> {
    return this.#host.sleeps.start(duration);
  }

  /** Checks the arguments. Returns the function to call with `target` and `message` when the timer fires. */
  #runner(
    target: Target,
    message: unknown,
    options: SendOptions | undefined,
  ): (target: Target, message: unknown) => void {
    if (this.#host.state === "terminated") {
      throw new SystemTerminatedError("Cannot schedule: the system has terminated");
    }
    if (typeof target !== "function" && (message === undefined || message === null)) {
      throw emptyMessageError(message, target);
    }
    return options?.sender === undefined ? this.#run : this.#runnerFrom(options.sender);
  }

  #runnerFrom(sender: ActorRef): (target: Target, message: unknown) => void {
    return (target, message) => this.#run(target, message, sender);
  }

  readonly #run = (target: Target, message: unknown, sender?: ActorRef): void => {
    try {
      if (typeof target === "function") {
        const result = target();
        if (result instanceof Promise) result.catch(this.#report);
        return;
      }
      if (target instanceof ActorRef) this.#host.tap?.timerFired?.(target, message);
      target.tell(message, sender);
    } catch (error) {
      this.#report(error);
    }
  };

  readonly #report = (error: unknown): void => this.#host.log.error("A scheduled task failed", error);
}
