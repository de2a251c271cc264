import { type ActorOptions, type ActorRef, Behaviors, type Props, type Receiver } from "../../actor/mod.ts";
import type { Config, Duration } from "../../conf/mod.ts";
import type { ActorSystem } from "../../extensions/actor_system.ts";
import { startOnCallingThread } from "./calling_thread.ts";
import { close } from "../kit/closing.ts";
import type { Method } from "../expectation/call_site.ts";
import type { Call } from "../expectation/expectation.ts";
import { type Harness, harnessOf } from "../kit/harness.ts";
import type { Arrival, Inbox } from "./inbox.ts";
import { maximum, restOfBlock, scaled } from "../expectation/limits.ts";
import { checkFunction } from "../expectation/message_types.ts";
import type { AutoPilot, PollOptions, ShutdownOptions, WithinBounds } from "../expectation/options.ts";
import { assertThroughout, awaitAssertion, awaitCondition } from "../expectation/polling.ts";
import { ProbeActor } from "./probe_actor.ts";
import { show } from "../diagnostics/show.ts";
import { within } from "../expectation/within.ts";

/** The queue behind a probe. */
export let inboxOf: (probe: ProbeBase<never> | ProbeBase<unknown>) => Inbox;

/** The part of a `TestProbe` that sends, watches and keeps time. */
export abstract class ProbeBase<M = unknown> {
  /** The system that the probe lives in. */
  readonly system: ActorSystem;
  /** The probe's address. What is sent to it is queued for the expectations. */
  readonly ref: ActorRef<M>;
  readonly #harness: Harness;
  readonly #actor: ProbeActor;

  static {
    inboxOf = (probe) => probe.#actor.inbox;
  }

  /** `name` appears in the probe's path and in its failures. */
  constructor(system: ActorSystem, name: string = "probe") {
    if (typeof name !== "string") throw new TypeError(`Cannot name a probe ${show(name)}: pass a string`);
    this.#harness = harnessOf(system);
    this.#actor = new ProbeActor(this.#harness, name);
    this.system = system;
    this.ref = this.#actor.cell.self;
  }

  /** Akka's name for `ref`. */
  get testActor(): ActorRef<M> {
    return this.ref;
  }

  /** The `test` section of the config. Its durations do not include the timefactor. */
  get testKitSettings(): Config {
    return this.system.config.getConfig("test");
  }

  /** Whether a message is queued. */
  get msgAvailable(): boolean {
    return this.#actor.inbox.first !== undefined;
  }

  /** The sender of the message that an expectation took last. An actor names itself with `tell(reply, this.self)`. */
  get lastSender(): ActorRef {
    return this.#lastTaken("read lastSender").sender;
  }

  /** Sends `message` to this probe. Short for `probe.ref.tell`. */
  tell(message: M, sender?: ActorRef): void {
    this.ref.tell(message, sender);
  }

  /** Sends `message` with this probe as its sender. */
  send<T>(to: Receiver<T>, message: NoInfer<T>): void {
    checkReceiver(to).tell(message, this.ref);
  }

  /** Sends `message` to `lastSender`. */
  reply(message: unknown): void {
    this.#lastTaken("reply").sender.tell(message, this.ref);
  }

  /** Passes on the message that was taken last, or else `message`, with `lastSender` as its sender. */
  forward<T>(to: Receiver<T>, message?: NoInfer<T>): void {
    const last = this.#lastTaken("forward");
    if (arguments.length > 1 && message === undefined) {
      this.#harness.core.strict.report(
        "forward(to, undefined) passes on the last message. Leave the argument out if that is meant",
      );
    }
    checkReceiver(to).tell(message ?? last.message as T, last.sender);
  }

  /** A ref that passes each message on to `target` with its sender, and gives this probe a copy. */
  monitor<T extends M>(target: ActorRef<T>): ActorRef<T> {
    checkReceiver(target);
    const relay = Behaviors.receive<T>((message, sender) => {
      this.ref.tell(message, sender);
      target.tell(message, sender);
    });
    const cell = this.#actor.cell.createChild(relay, undefined);
    startOnCallingThread(cell);
    return cell.self;
  }

  /** Queues a `Terminated` when `ref` stops. Returns `ref`. */
  watch<T>(ref: ActorRef<T>): ActorRef<T> {
    return this.#actor.cell.context.watch(ref);
  }

  /** Ends a watch. */
  unwatch(ref: ActorRef): void {
    this.#actor.cell.context.unwatch(ref);
  }

  /** Creates an actor whose `context.parent` is this probe. The second argument is its name, or the options. */
  childActorOf<T>(props: Props<T>, name?: string | ActorOptions, options?: ActorOptions): ActorRef<T> {
    return this.#actor.cell.spawn(props, name, options);
  }

  /** Stops an actor, by default this probe's own. Messages that are already queued can still be expected. */
  stop(ref?: ActorRef): void {
    if (arguments.length > 0 && ref === undefined) {
      this.#harness.core.strict.report(
        "stop(undefined) stops the probe itself. Leave the argument out if that is meant",
      );
    }
    this.system.stop(ref === undefined ? this.ref : ref);
  }

  /** Akka's name for `stop()`. */
  stopTestActor(): void {
    this.stop();
  }

  /** From now on, drops the messages that `filter` accepts. It replaces an earlier filter. */
  ignoreMsg(filter: (message: M) => unknown): void {
    checkFunction(filter, "ignoreMsg");
    this.#actor.ignores = filter as (message: unknown) => unknown;
  }

  /** Removes the filter of `ignoreMsg`. */
  ignoreNoMsg(): void {
    this.#actor.ignores = undefined;
  }

  /** Has `pilot` react to each message, which is still queued. Undefined removes it. */
  setAutoPilot(pilot: AutoPilot<M> | undefined): void {
    if (pilot !== undefined) checkFunction(pilot, "setAutoPilot");
    this.#actor.pilot = pilot as AutoPilot | undefined;
  }

  /** The system's clock, in milliseconds. */
  now(): number {
    return this.#harness.core.clock.now();
  }

  /** `duration` times the timefactor, in milliseconds. A `max` is scaled already, so do not pass this as one. */
  dilated(duration: Duration): number {
    return scaled(this.#harness.settings, duration, "duration").millis;
  }

  /** The milliseconds that are left of the enclosing `within`. Throws outside one. */
  remaining(): number {
    const rest = restOfBlock();
    if (rest === undefined) throw new Error("Cannot tell the remaining time outside within: use remainingOrDefault");
    return rest.millis;
  }

  /** `remaining`, or outside `within` the given duration times the timefactor. */
  remainingOr(duration: Duration): number {
    return restOfBlock()?.millis ?? this.dilated(duration);
  }

  /** `remaining`, or outside `within` `test.single-expect-default` times the timefactor. */
  remainingOrDefault(): number {
    return maximum(this.#harness.settings, undefined, "single-expect-default").millis;
  }

  /** Fails unless `block` finishes within the bounds. Every probe that is used in it inherits the deadline. */
  within<T>(bounds: Duration | WithinBounds, block: () => T): Promise<Awaited<T>> {
    return within(this.#harness, this.#call(this.within, undefined), bounds, block);
  }

  /** Calls `condition` until it is true. An error that it throws ends the wait. */
  awaitCond(condition: () => unknown, options?: PollOptions): Promise<void> {
    return awaitCondition(this.#harness, this.#call(this.awaitCond, options), condition);
  }

  /** Calls `assertion` until it does not throw, and returns its result. */
  awaitAssert<T>(assertion: () => T, options?: PollOptions): Promise<Awaited<T>> {
    return awaitAssertion(this.#harness, this.#call(this.awaitAssert, options), assertion);
  }

  /** Calls `assertion` for the whole of `max`, and fails as soon as it throws. */
  assertForDuration(assertion: () => unknown, options?: PollOptions): Promise<void> {
    return assertThroughout(this.#harness, this.#call(this.assertForDuration, options), assertion);
  }

  /** Terminates the system. Fails if an expectation was not awaited, or if the system did not really stop. */
  shutdown(options: ShutdownOptions = {}): Promise<void> {
    return close(this.#harness, { method: this.shutdown, verify: options.verify ?? true });
  }

  #call(method: Method, options: PollOptions | undefined): Call & { options: PollOptions | undefined } {
    return { subject: this.#actor.inbox.subject, probe: this.ref, method, options };
  }

  #lastTaken(action: string): Arrival {
    const { lastTaken, subject } = this.#actor.inbox;
    if (lastTaken !== undefined) return lastTaken;
    throw new Error(
      `Cannot ${action}: ${subject} has not taken a message yet. A message that arrives is only queued, ` +
        "so await an expectation such as expectMsg first",
    );
  }
}

function checkReceiver<T>(to: Receiver<T>): Receiver<T> {
  if (typeof to?.tell === "function") return to;
  throw new TypeError(`Cannot send to ${show(to)}: pass a ref`);
}
