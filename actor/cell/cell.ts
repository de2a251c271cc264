import type { Actor } from "../actor.ts";
import { ActorContext } from "../actor_context.ts";
import { ActorPath } from "../addressing/actor_path.ts";
import { ActorRef } from "../actor_ref.ts";
import { CellParts } from "./cell_parts.ts";
import { notifyWatchers, type Watchers, withoutWatcher, withWatcher } from "./death_watch.ts";
import type { Dispatcher, Runnable } from "../runtime/dispatcher.ts";
import { ActorKilledError } from "../errors.ts";
import * as lifecycle from "./lifecycle.ts";
import { Mailbox } from "./mailbox.ts";
import { ControlMessage, PoisonPill, Withdrawable } from "../messaging/messages.ts";
import type { ActorOptions, Props } from "../props.ts";
import type { Recipient, Watcher } from "../messaging/recipient.ts";
import { registerChild } from "./spawn.ts";
import { supervise } from "./supervise.ts";
import type { SystemCore } from "../system/system_core.ts";
import type { SupervisorStrategy } from "../supervision/supervisor_strategy.ts";
import { isThenable } from "../util/thenable.ts";

/**
 * One actor across its restarts: its mailbox and its message loop.
 * @internal
 */
export class Cell implements Recipient, Runnable {
  readonly core: SystemCore;
  readonly parent: Cell | undefined;
  readonly props: Props;
  readonly mailbox: Mailbox = new Mailbox();
  /** This and `dispatcher` may be replaced until the first `wake`. */
  self: ActorRef;
  dispatcher: Dispatcher;
  phase: lifecycle.Phase = "new";
  actor: Actor | undefined = undefined;
  /** Whether an async handler or hook is under way. Nothing else happens to the actor until it settles. */
  isBusy = false;
  currentMessage: unknown = undefined;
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
    this.core = core;
    this.parent = parent;
    this.props = props;
    this.self = new ActorRef(this, core.nextUid());
    this.dispatcher = core.dispatcher;
    this.#name = name;
  }

  deliver(message: unknown, sender: ActorRef = this.core.deadLetters.ref): void {
    this.core.tap?.sent?.(this.self, message, sender);
    if (this.phase === "dead") {
      return this.core.deadLetters.publish(message, sender, this.self, "the actor has stopped");
    }
    const capacity = this.parts?.mailboxCapacity;
    if (capacity !== undefined && this.mailbox.size >= capacity && !(message instanceof ControlMessage)) {
      return this.core.deadLetters.publish(message, sender, this.self, `the mailbox is full (capacity ${capacity})`);
    }
    this.mailbox.push(message, sender);
    this.wake();
  }

  /** Queues a notice, even if the mailbox is full. A notice never becomes a dead letter. */
  notify(notice: Withdrawable, sender: ActorRef): void {
    if (this.phase === "dead") return;
    this.mailbox.push(notice, sender);
    this.wake();
  }

  /** Asks the dispatcher for a turn if there is something to do. Call it after any change that may allow a step. */
  wake(): void {
    if (this.#isScheduled || !this.#hasWork()) return;
    this.#isScheduled = true;
    this.dispatcher.dispatch(this);
  }

  run(limit: number): number {
    let steps = 0;
    for (; steps < limit && this.#hasWork(); steps++) {
      if (this.phase === "running") this.#handleNext();
      else lifecycle.step(this);
    }
    this.#isScheduled = false;
    if (steps === limit) this.wake();
    return steps;
  }

  #hasWork(): boolean {
    if (this.isBusy) return false;
    return this.phase === "running" ? this.mailbox.message !== undefined : lifecycle.canStep(this);
  }

  #handleNext(): void {
    let message = this.mailbox.message;
    const sender = this.mailbox.sender!;
    this.mailbox.advance();
    if (typeof message === "object" && message instanceof ControlMessage) {
      message = this.#openControl(message, sender);
      if (message === undefined) return;
    }
    try {
      const result = this.invoke(message, sender);
      if (result !== undefined && isThenable(result)) return this.#awaitHandler(result, message, sender);
    } catch (error) {
      supervise(this, error, message, sender);
    }
    this.endMessage();
  }

  /** Returns the message for the handler, if there is one. */
  #openControl(message: ControlMessage, sender: ActorRef): unknown {
    if (message instanceof Withdrawable) return message.open();
    this.core.tap?.received?.(this.self, message, sender);
    if (message === PoisonPill) this.requestStop();
    else supervise(this, new ActorKilledError(`${this.path} was sent Kill`), message, sender);
    return undefined;
  }

  #awaitHandler(result: PromiseLike<unknown>, message: unknown, sender: ActorRef): void {
    this.stayBusyUntil(result, (error) => supervise(this, error, message, sender));
  }

  /** Calls the current handler, without supervision. Follow it with `endMessage` or `stayBusyUntil`. */
  invoke(message: unknown, sender: ActorRef): unknown {
    this.currentMessage = message;
    this.currentSender = sender;
    this.core.tap?.received?.(this.self, message, sender);
    const handler = this.parts?.handlers?.at(-1);
    return handler === undefined ? this.actor!.receive(message, sender) : handler.call(this.actor, message, sender);
  }

  endMessage(): void {
    this.currentMessage = this.currentSender = undefined;
    this.parts?.receiveTimer?.restart();
  }

  /** The actor takes no other step until `work` settles. `onError` must not throw. */
  stayBusyUntil(work: PromiseLike<unknown>, onError: (error: unknown) => void): void {
    this.isBusy = true;
    const resume = (): void => {
      this.isBusy = false;
      this.endMessage();
      this.wake();
    };
    Promise.resolve(work).then(resume, (error) => {
      onError(error);
      resume();
    });
  }

  /** Creates a child, which does not start until it is woken. */
  createChild<M>(props: Props<M>, options: ActorOptions | undefined): Cell {
    return registerChild(new Cell(this.core, this, props as Props, options?.name), options);
  }

  /** Creates and starts a child, from the arguments of `actorOf`. */
  spawn<M>(props: Props<M>, name?: string | ActorOptions, options?: ActorOptions): ActorRef<M> {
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

function namesDownTo(cell: Cell): string[] {
  const names: string[] = [];
  for (; cell.parent !== undefined; cell = cell.parent) names.push(cell.name);
  return names.reverse();
}
