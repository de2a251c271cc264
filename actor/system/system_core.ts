import type { Config } from "../../conf/mod.ts";
import { Actor } from "../actor.ts";
import { type ActorRef, recipientOf } from "../actor_ref.ts";
import type { ActorSystem } from "../actor_system.ts";
import type { ActorPath } from "../addressing/actor_path.ts";
import { Address } from "../addressing/address.ts";
import { Cell } from "../cell/cell.ts";
import { step } from "../cell/lifecycle.ts";
import { SystemTerminatedError } from "../errors.ts";
import { DeadLetters } from "../events/dead_letters.ts";
import { EventStream } from "../events/event_stream.ts";
import { formatJson } from "../events/log_format.ts";
import { LOG_THRESHOLDS, type LogDetails, LogEvent, Logger, type LogLevel, type LogTarget } from "../events/logger.ts";
import { Monitoring } from "../events/monitoring.ts";
import { isStrict, Strictness } from "../events/strictness.ts";
import { Asks } from "../messaging/ask.ts";
import type { MessageInterceptor } from "../messaging/interceptor.ts";
import { joinTaps, type MessageTap } from "../messaging/message_tap.ts";
import { PoisonPill } from "../messaging/messages.ts";
import type { Clock } from "../runtime/clock.ts";
import type { Dispatcher } from "../runtime/dispatcher.ts";
import type { Random } from "../runtime/random.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { Sleeps } from "../scheduling/sleeps.ts";
import { isInstance } from "../util/is_instance.ts";
import { ExtensionRegistry } from "./extension_registry.ts";
import { buildInterceptor, monitoringHost } from "./observation.ts";
import { readSystemSettings, type SystemSettings } from "./system_settings.ts";
import { terminate, type TerminationPlan } from "./termination.ts";
import { TerminationTasks } from "./termination_tasks.ts";

/** What the local system needs from remoting. Remote refs bring their own recipients. */
export interface RemoteLink {
  sendToSelection(pattern: ActorPath, message: unknown, sender: ActorRef | undefined): void;
  /** Whether every message that was sent so far has been confirmed or has failed. A drain waits for it. */
  readonly isFlushed?: boolean;
}

class Guardian extends Actor {
  receive(message: unknown): void {
    this.unhandled(message);
  }
}

/**
 * Everything that the parts of one system share. Users see it only through `ActorSystem`.
 * @internal
 */
export class SystemCore implements LogTarget {
  readonly config: Config;
  readonly settings: SystemSettings;
  readonly clock: Clock;
  readonly dispatcher: Dispatcher;
  readonly random: Random;
  readonly system: ActorSystem;
  readonly strict: Strictness;
  readonly monitoring: Monitoring = new Monitoring(monitoringHost(this));
  readonly terminationTasks: TerminationTasks = new TerminationTasks();
  readonly log: Logger = new Logger(this, () => this.address.toString());
  readonly eventStream: EventStream = new EventStream(this);
  readonly deadLetters: DeadLetters = new DeadLetters(this);
  readonly asks: Asks = new Asks(this);
  readonly sleeps: Sleeps = new Sleeps(this);
  readonly extensions: ExtensionRegistry<ActorSystem> = new ExtensionRegistry(this);
  /** The open recipients under `/temp`, by name. One is added only when its path is first read. */
  readonly temporaries: Map<string, ActorRef> = new Map();
  readonly root: Cell;
  /** `/user`, the parent of the application's actors. It stops first, before extensions are disposed. */
  readonly userGuardian: Cell;
  /** `/system`, the parent of the toolkit's own actors. It stops last. */
  readonly systemGuardian: Cell;
  /** Resolves when termination has finished, cleanly or not. */
  readonly whenTerminated: Promise<void>;
  /** Remoting replaces it once it is bound, before any application actor exists. */
  address: Address;
  remoting: RemoteLink | undefined = undefined;
  tap: MessageTap | undefined = undefined;
  interceptor: MessageInterceptor | undefined;
  /** Stays "running" during the `beforeTermination` tasks and the drain, when everything still works. */
  state: "running" | "terminating" | "terminated" = "running";
  logLevel: SystemSettings["logLevel"];
  /** Prints a log event. The testkit replaces it to capture logs. */
  logSink: (event: LogEvent) => void = (event) =>
    console.error(this.settings.logFormat === "json" ? formatJson(event) : event.toString());
  /**
   * Hears of each error of users' code that runs outside a handler. `isHandled` is true where the program is told of
   * the error and goes on by design, as with a batch's item. The testkit sets it.
   */
  onCallbackError: ((what: string, error: unknown, isHandled: boolean) => void) | undefined = undefined;
  /** How many promises given to `trackWork` are pending. */
  backgroundWork = 0;
  /** Set when a drain begins, and never cleared. */
  isDraining = false;
  #isReadingTrace = false;
  #uids = 0;
  #termination: Promise<void> | undefined;
  #markTerminated!: () => void;

  constructor(name: string, config: Config, runtime: Runtime, createSystem: (core: SystemCore) => ActorSystem) {
    this.address = new Address(name);
    this.config = config;
    this.settings = readSystemSettings(config);
    this.logLevel = this.settings.logLevel;
    this.strict = new Strictness(isStrict(config), (warning) => this.log.warning(warning));
    this.interceptor = buildInterceptor(this, []);
    this.clock = runtime.clock;
    this.dispatcher = runtime.dispatcher;
    this.random = runtime.random;
    this.whenTerminated = new Promise((resolve) => this.#markTerminated = resolve);
    this.root = new Cell(this, undefined, Guardian, "/");
    this.userGuardian = this.root.createChild(Guardian, { name: "user" });
    this.systemGuardian = this.root.createChild(Guardian, { name: "system" });
    for (const guardian of [this.root, this.userGuardian, this.systemGuardian]) step(guardian);
    this.userGuardian.addWatcher({ watchedTerminated: () => void this.terminate() });
    this.system = createSystem(this);
  }

  nextUid(): number {
    return ++this.#uids;
  }

  /** Whether `address` names this system, with or without its host and port. */
  isLocal(address: Address): boolean {
    return address.equals(this.address) || (address.host === undefined && address.system === this.address.system);
  }

  addTap(tap: MessageTap): void {
    this.tap = this.tap === undefined ? tap : joinTaps(this.tap, tap);
  }

  /** A remote actor can only be reached through its mailbox, so it gets a `PoisonPill`. */
  stop(ref: ActorRef): void {
    const recipient = recipientOf(ref);
    if (recipient instanceof Cell) recipient.requestStop();
    else ref.tell(PoisonPill);
  }

  isLogging(level: LogLevel): boolean {
    return LOG_THRESHOLDS.indexOf(level) >= LOG_THRESHOLDS.indexOf(this.logLevel);
  }

  writeLog(level: LogLevel, source: string, message: string, error?: unknown, fields?: LogDetails["fields"]): void {
    if (!this.isLogging(level)) return;
    const event = new LogEvent(level, source, message, error, this.clock.now());
    Object.assign(event, fields && { fields }, this.#traceIds());
    this.#print(event);
    this.eventStream.publish(event);
  }

  callbackFailed(what: string, error: unknown): void {
    if (this.isInterruption(error)) return;
    this.onCallbackError?.(what, error, false);
    this.log.error(what, error);
  }

  subscriberFailed(error: unknown, event: unknown): void {
    if (this.isInterruption(error)) return;
    const report = new LogEvent("ERROR", `${this.address}`, "An event stream listener failed", error, this.clock.now());
    this.onCallbackError?.(report.message, error, false);
    if (!this.isLogging("ERROR")) return;
    this.#print(report);
    // Publishing the report of a failed log listener would call that listener again.
    if (!isInstance(event, LogEvent)) this.eventStream.publish(report);
  }

  trackWork(work: Promise<unknown>): void {
    this.tap?.piped?.(work);
    this.backgroundWork++;
    const done = (): void => void this.backgroundWork--;
    work.then(done, done);
  }

  /** Whether `error` only says that termination ended a sleep or an ask, which is no fault of the waiting code. */
  isInterruption(error: unknown): boolean {
    return this.state !== "running" && isInstance(error, SystemTerminatedError);
  }

  get carriesContext(): boolean {
    return this.interceptor !== undefined;
  }

  get isTerminating(): boolean {
    return this.#termination !== undefined;
  }

  /** Every call returns the same promise. A failure is logged too, so a caller need not await it. */
  terminate(plan: TerminationPlan = {}): Promise<void> {
    if (this.#termination === undefined) {
      let begin!: () => void;
      // Store the promise before stopping anything: with a synchronous dispatcher, an actor may call this again.
      this.#termination = new Promise((resolve, reject) => begin = () => terminate(this, plan).then(resolve, reject));
      this.#termination.catch((error) => this.log.error("Termination was not clean", error)).then(this.#markTerminated);
      begin();
    }
    return this.#termination;
  }

  #traceIds(): Pick<LogEvent, "traceId" | "spanId"> | undefined {
    // An observer that fails here is logged, which would ask it again.
    if (!this.monitoring.isObserved || this.#isReadingTrace) return undefined;
    this.#isReadingTrace = true;
    const [, traceId, spanId] = String(this.monitoring.outgoingHeaders()?.traceparent).split("-");
    this.#isReadingTrace = false;
    return spanId === undefined ? undefined : { traceId, spanId };
  }

  #print(event: LogEvent): void {
    try {
      this.logSink(event);
    } catch {
      // A closed standard error must not stop the actors, and there is nowhere left to report it.
    }
  }
}
