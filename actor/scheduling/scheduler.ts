import { toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { ActorRef, type Receiver, type SendOptions } from "../actor_ref.ts";
import { SystemTerminatedError } from "../errors.ts";
import { type CallbackHost, inCallersContext, runCallback } from "../events/callbacks.ts";
import { emptyMessageError } from "../messaging/messages.ts";
import { callLater, type Cancellable } from "../runtime/clock.ts";
import { isThenable } from "../util/thenable.ts";
import { scheduleRepeating, scheduleWithFixedDelay } from "./repeating.ts";
import type { Sleeps } from "./sleeps.ts";
import { repeatingTick, type TickHost } from "./ticks.ts";

type Target = Receiver | (() => unknown);

/** Never throws. For an async task it returns a promise, which never rejects. */
type Runner = (target: Target, message: unknown) => Promise<unknown> | undefined;

const TASK_FAILED = "A scheduled task failed";
const SEND_OPTIONS = ["sender"];

/**
 * What the scheduler needs from its system.
 * @internal
 */
export interface SchedulerHost extends CallbackHost, TickHost {
  readonly sleeps: Sleeps;
  readonly state: "running" | "terminating" | "terminated";
}

/**
 * A system's time. Whatever is scheduled here follows virtual time in tests, and ends with the system. A task runs in
 * the async context in which it was scheduled.
 */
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
    const run = this.#runner(target, message, options, "scheduleOnce");
    const needsContext = this.#host.carriesContext || !(target instanceof ActorRef);
    const tick = needsContext ? inCallersContext(run) : run;
    return callLater(this.#host.clock, toMillis(delay, "delay"), tick, target, message);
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
    const run = this.#runner(target, message, options, "schedule");
    const tick = repeatingTick(this.#host, () => run(target, message));
    return scheduleRepeating(this.#host.clock, initialDelay, interval, tick);
  }

  /** Sends `message` after `initialDelay`, and again `delay` after each time that it was sent. */
  scheduleWithFixedDelay<M>(
    initialDelay: Duration,
    delay: Duration,
    receiver: Receiver<M>,
    message: NoInfer<M>,
    options?: SendOptions,
  ): Cancellable;
  /** Calls `task` after `initialDelay`, and again `delay` after each call has settled. Its failures are logged. */
  scheduleWithFixedDelay(initialDelay: Duration, delay: Duration, task: () => unknown): Cancellable;
  scheduleWithFixedDelay(
    initialDelay: Duration,
    delay: Duration,
    target: Target,
    message?: unknown,
    options?: SendOptions,
  ): Cancellable {
    const run = this.#runner(target, message, options, "scheduleWithFixedDelay");
    const tick = repeatingTick(this.#host, (finished: () => void) => {
      const pending = run(target, message);
      if (pending === undefined) finished();
      else pending.then(finished);
    });
    return scheduleWithFixedDelay(this.#host.clock, initialDelay, delay, tick);
  }

  /**
   * Resolves after `duration`. Rejects with the reason of `signal` when that aborts, and with a
   * `SystemTerminatedError` when the system terminates first.
   */
  sleep(duration: Duration, options?: { signal?: AbortSignal }): Promise<void> {
    // Only objects are checked: `delays.map(sleep)` passes an index.
    if (typeof options === "object") this.#host.strict.checkOptions(options, ["signal"], "sleep");
    return this.#host.sleeps.start(duration, options?.signal);
  }

  /**
   * Settles as `work` does. In simulated time the clock stands still until then, so that real I/O cannot lose a race
   * against a time-out. In real time it changes nothing.
   */
  hold<T>(work: PromiseLike<T>): Promise<T> {
    if (!isThenable(work)) {
      throw new TypeError(`Cannot hold the clock for this ${typeof work}: pass a promise, as in hold(fetch(url))`);
    }
    return this.#host.clock.hold(Promise.resolve(work));
  }

  /** Checks the arguments. Returns the function to call with `target` and `message` when the timer fires. */
  #runner(target: Target, message: unknown, options: SendOptions | undefined, method: string): Runner {
    const { state, strict } = this.#host;
    if (state === "terminated") throw new SystemTerminatedError("Cannot schedule: the system has terminated");
    if (typeof target === "function") return this.#run;
    if (message === undefined || message === null) throw emptyMessageError(message, target);
    if (typeof target?.tell !== "function") {
      strict.report(`${method} cannot send to this ${typeof target}: pass a ref or a selection`);
    }
    strict.checkOptions(options, SEND_OPTIONS, method);
    return options?.sender === undefined ? this.#run : this.#runnerFrom(options.sender);
  }

  #runnerFrom(sender: ActorRef): Runner {
    return (target, message) => this.#run(target, message, sender);
  }

  readonly #run = (target: Target, message: unknown, sender?: ActorRef): Promise<unknown> | undefined => {
    if (typeof target === "function") return runCallback(this.#host, TASK_FAILED, target);
    try {
      if (target instanceof ActorRef) this.#host.tap?.timerFired?.(target, message);
      target.tell(message, sender);
    } catch (error) {
      this.#host.callbackFailed(TASK_FAILED, error);
    }
    return undefined;
  };
}
