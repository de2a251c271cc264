import type { Actor } from "../actor.ts";
import { ActorContext } from "../actor_context.ts";
import { ActorPath } from "../addressing/actor_path.ts";
import { ActorRef } from "../actor_ref.ts";
import { CellParts } from "./cell_parts.ts";
import { notifyWatchers, type Watchers, withoutWatcher, withWatcher } from "./death_watch.ts";
import type { Dispatcher, Runnable } from "../runtime/dispatcher.ts";
import { handleControl } from "./control_messages.ts";
import { deliverNotice, deliverWithChecks } from "./delivery.ts";
import * as lifecycle from "./lifecycle.ts";
import { Mailbox } from "./mailbox.ts";
import { withoutEnvelope } from "../messaging/interceptor.ts";
import { isControl, type Withdrawable } from "../messaging/messages.ts";
import { runConfined } from "../runtime/async_context.ts";
import type { ActorOptions, Props } from "../props.ts";
import type { Recipient, Watcher } from "../messaging/recipient.ts";
import { ACTOR_OPTIONS, registerChild } from "./spawn.ts";
import { supervise } from "./supervise.ts";
import type { SystemCore } from "../system/system_core.ts";
import type { SupervisorStrategy } from "../supervision/supervisor_strategy.ts";
import { isThenable } from "../util/thenable.ts";

/**
 * One actor across its restarts: its mailbox and its message loop.
 * @internal
 */
export class Cell extends Mailbox implements Recipient, Runnable {
  readonly core: SystemCore;
  readonly parent: Cell | undefined;
  readonly props: Props;
  /** This and `dispatcher` may be replaced until the first `wake`. */
  self: ActorRef;
  phase: lifecycle.Phase = "new";
  actor: Actor | undefined = undefined;
  /** Whether an async handler or hook is under way. Nothing else happens to the actor until it settles. */
  isBusy = false;
  /** The message that is being handled, in its envelope if it has one. */
  currentEntry: unknown = undefined;
  currentSender: ActorRef | undefined = undefined;
  parts: CellParts | undefined = undefined;
  nextRunnable: Runnable | undefined = undefined;
  previousInList: Cell | undefined = undefined;
  nextInList: Cell | undefined = undefined;
  #name: string | undefined;
  #context: ActorContext | undefined = undefined;
  #watchers: Watchers = undefined;
  #isScheduled = false;

  constructor(core: SystemCore, parent: Cell | undefined, props: Props, name: string | undefined) {
    super();
    this.core = core;
    this.parent = parent;
    this.props = props;
    this.self = new ActorRef(this, core.nextUid());
    this.#name = name;
  }

  deliver(message: unknown, sender: ActorRef | undefined): void {
    const { core } = this;
    sender ??= core.deadLetters.ref;
    // The common case stands apart, so that it is small enough for V8 to inline.
    const isPlain = core.tap === undefined && core.interceptor === undefined &&
      this.parts?.mailboxCapacity === undefined;
    if (!isPlain || this.phase === "dead") return deliverWithChecks(this, message, sender);
    this.enqueue(message, sender);
    if (!this.#isScheduled) this.wake();
  }

  notify(notice: Withdrawable, sender: ActorRef): void {
    deliverNotice(this, notice, sender);
  }

  /** Asks the dispatcher for a turn if there is something to do. Call it after any change that may allow a step. */
  wake(): void {
    if (this.#isScheduled || !this.isReady) return;
    this.#isScheduled = true;
    this.dispatcher.dispatch(this);
  }

  run(limit: number): number {
    let steps = 0;
    for (; steps < limit && !this.isBusy; steps++) {
      if (this.phase === "running") {
        if (this.firstMessage === undefined) break;
        runConfined(handleNext, this);
      } else if (lifecycle.canStep(this)) runConfined(lifecycle.step, this);
      else break;
    }
    this.#isScheduled = false;
    if (steps === limit) this.wake();
    return steps;
  }

  /** Whether it can take a step now. */
  get isReady(): boolean {
    if (this.isBusy) return false;
    return this.phase === "running" ? this.firstMessage !== undefined : lifecycle.canStep(this);
  }

  /** Calls the current handler, under supervision. */
  handle(message: unknown, sender: ActorRef): void {
    try {
      let result: unknown;
      if (this.parts === undefined && this.core.tap === undefined) {
        // What `invoke` comes to for most actors. Without the call, V8 has room to inline the handler.
        this.currentEntry = message;
        this.currentSender = sender;
        result = this.actor!.receive(message, sender);
      } else result = this.invoke(message, sender);
      if (result !== undefined) return this.finishHandling(result, message, sender);
    } catch (error) {
      supervise(this, error, message, sender);
    }
    this.endMessage();
  }

  /** Ends the message now or, if the handler's `result` is a promise, when that settles. */
  finishHandling(result: unknown, message: unknown, sender: ActorRef): void {
    if (!isThenable(result)) return this.endMessage();
    // `stayBusyUntil` with fewer closures, since every async message comes this way.
    this.isBusy = true;
    Promise.resolve(result).then(() => endBusy(this), (error) => {
      supervise(this, error, message, sender);
      endBusy(this);
    });
  }

  /** Calls the current handler, without supervision. Follow it with `endMessage` or `stayBusyUntil`. */
  invoke(message: unknown, sender: ActorRef, entry: unknown = message): unknown {
    this.currentEntry = entry;
    this.currentSender = sender;
    this.core.tap?.received?.(this.self, message, sender);
    this.parts?.receiveTimer?.beforeMessage(message);
    const handler = this.parts?.handlers?.at(-1);
    return handler === undefined ? this.actor!.receive(message, sender) : handler.call(this.actor, message, sender);
  }

  endMessage(): void {
    this.currentEntry = this.currentSender = undefined;
    this.parts?.endMessage();
  }

  afterMessage(task: () => void): void {
    (this.ensureParts().afterMessage ??= []).push(task);
  }

  /** The actor takes no other step until `work` settles. `onError` must not throw. */
  stayBusyUntil(work: PromiseLike<unknown>, onError: (error: unknown) => void): void {
    this.isBusy = true;
    Promise.resolve(work).then(() => endBusy(this), (error) => {
      onError(error);
      endBusy(this);
    });
  }

  /** Creates a child, which does not start until it is woken. */
  createChild<M>(props: Props<M>, options: ActorOptions | undefined): Cell {
    return registerChild(new Cell(this.core, this, props as Props, options?.name), options);
  }

  /** Creates and starts a child, from the arguments of `actorOf`. */
  spawn<M>(props: Props<M>, name?: string | ActorOptions, options?: ActorOptions): ActorRef<M> {
    if (typeof name === "object" && options !== undefined) {
      this.core.strict.report("actorOf was given options twice, and ignores the second: merge them into one object");
    }
    this.core.strict.checkOptions(typeof name === "object" ? name : options, ACTOR_OPTIONS, "actorOf");
    const all = name === undefined ? options : typeof name === "object" ? name : { ...options, name };
    const child = this.createChild(props, all);
    child.wake();
    return child.self;
  }

  requestStop(): void {
    lifecycle.requestStop(this);
  }

  requestRestart(error: unknown, message: unknown, wait: number): void {
    lifecycle.requestRestart(this, error, message, wait);
  }

  stopChildren(): Promise<void> | undefined {
    return lifecycle.stopChildren(this);
  }

  /** The last step of a stop: frees the name, then tells the watchers and the parent. */
  announceStop(): void {
    const watchers = this.#watchers;
    this.#watchers = this.#context = undefined;
    this.parent?.parts?.children?.release(this, this.#name);
    notifyWatchers(watchers, this.self);
    this.parent?.wake();
  }

  get currentMessage(): unknown {
    return withoutEnvelope(this.currentEntry);
  }

  /** The message or notice that it will handle next. */
  get nextMessage(): unknown {
    return withoutEnvelope(this.firstMessage);
  }

  /** The queued messages that count towards `mailboxCapacity`. */
  get waitingMessages(): number {
    return this.queueLength - (this.parts?.queuedNotices ?? 0);
  }

  /** Whether it is starting, restarting or stopping, is inside an async handler, or has queued messages. */
  get hasPendingWork(): boolean {
    return this.phase === "running" ? this.isBusy || this.firstMessage !== undefined : this.phase !== "dead";
  }

  get stopCause(): unknown {
    return this.parts?.stopCause;
  }

  get isUnwatched(): boolean {
    return this.#watchers === undefined && this.phase !== "dead";
  }

  addWatcher(watcher: Watcher): void {
    if (this.phase === "dead") watcher.watchedTerminated(this.self);
    else this.#watchers = withWatcher(this.#watchers, watcher);
  }

  removeWatcher(watcher: Watcher): void {
    this.#watchers = withoutWatcher(this.#watchers, watcher);
  }

  /** Turns the receive time-out off for good: `setReceiveTimeout` has no effect afterwards. */
  disableReceiveTimeout(): void {
    const parts = this.ensureParts();
    parts.isReceiveTimeoutDisabled = true;
    parts.receiveTimer?.cancel();
    parts.receiveTimer = undefined;
  }

  get dispatcher(): Dispatcher {
    return this.parts?.dispatcher ?? this.core.dispatcher;
  }

  set dispatcher(dispatcher: Dispatcher) {
    this.ensureParts().dispatcher = dispatcher;
  }

  ensureParts(): CellParts {
    return this.parts ??= new CellParts();
  }

  get context(): ActorContext {
    return this.#context ??= new ActorContext(this);
  }

  get children(): Cell[] {
    return this.parts?.children?.toArray() ?? [];
  }

  childNamed(name: string): Cell | undefined {
    return this.parts?.children?.named(name);
  }

  /** The actor's `supervisorStrategy`. During a restart it is that of the old instance. */
  get childStrategy(): SupervisorStrategy | undefined {
    return (this.actor ?? this.parts?.restart?.oldInstance)?.supervisorStrategy;
  }

  /** Whether this is the root, `/user` or `/system`. */
  get isGuardian(): boolean {
    return this.parent?.parent === undefined;
  }

  /** Whether the actor has been told to stop, or has stopped. */
  get isStopping(): boolean {
    return lifecycle.isStopping(this.phase);
  }

  get name(): string {
    if (this.#name === undefined) {
      this.#name = `$${this.self.uid.toString(36)}`;
      if (this.phase !== "dead") this.parent!.parts!.children!.index(this.#name, this);
    }
    return this.#name;
  }

  get path(): ActorPath {
    const parts = this.ensureParts();
    if (parts.path?.address !== this.core.address) parts.path = new ActorPath(this.core.address, namesDownTo(this));
    return parts.path;
  }
}

function endBusy(cell: Cell): void {
  cell.isBusy = false;
  cell.endMessage();
  cell.wake();
}

function handleNext(cell: Cell): void {
  const message = cell.firstMessage, sender = cell.firstSender!;
  cell.dequeue();
  if (typeof message === "object" && isControl(message)) handleControl(cell, message, sender);
  else cell.handle(message, sender);
}

function namesDownTo(cell: Cell): string[] {
  const names: string[] = [];
  for (; cell.parent !== undefined; cell = cell.parent) names.push(cell.name);
  return names.reverse();
}
