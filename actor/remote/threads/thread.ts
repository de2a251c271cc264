import { availableParallelism } from "node:os";
import type { ActorRef } from "../../actor_ref.ts";
import { errorMessage } from "../../errors.ts";
import { ActorCrashed, DeadLetter, UnhandledMessage } from "../../events/events.ts";
import { defineExtension } from "../../extension.ts";
import { runDetached } from "../../runtime/async_context.ts";
import type { SystemCore } from "../../system/system_core.ts";
import { encodeMessage } from "../codec/codec.ts";
import { newIncarnation, refTableOf } from "../ref_table.ts";
import { type Packed, unpack } from "./packed.ts";
import type { Command, LaunchedThread, Posted, Report, ThreadRecipe } from "./protocol.ts";
import { launchRealThread } from "./real_thread.ts";
import { launchSimulatedThread } from "./simulated_thread.ts";
import { ThreadLink } from "./thread_link.ts";

/** What to run on a thread. */
export interface ThreadActor extends Pick<ThreadRecipe, "moduleUrl" | "exportName" | "actorName"> {
  readonly args: readonly unknown[];
}

/** Receives the events of a thread and its actor. */
export interface ThreadEvents {
  started(): void;
  /** The actor has handled all that it was sent. */
  idle(): void;
  /** The actor has failed, and waits for a command. */
  failed(error: unknown, message: unknown): void;
  /** The thread is gone. There is no error if its actor had stopped. */
  ended(error: Error | undefined): void;
}

/** Kills the threads that are left at termination, whose actors were stuck. */
const LiveThreads = defineExtension("WorkerThreads", () => {
  const threads = new Set<Thread>();
  const killAll = () => Promise.all([...threads].map((thread) => thread.kill(new Error("the system has terminated"))));
  return { threads, [Symbol.asyncDispose]: killAll };
});

/** The main thread's side of one worker thread. */
export class Thread {
  /** Resolves once the thread is gone. */
  readonly whenEnded: Promise<void>;
  readonly #core: SystemCore;
  readonly #events: ThreadEvents;
  readonly #link: ThreadLink<Report, Command>;
  readonly #launched: LaunchedThread;
  readonly #incarnation: number;
  readonly #live: Set<Thread>;
  #refs: { actor: ActorRef; commands: ActorRef } | undefined;
  /** The marks that have not been answered. */
  #marks = 0;
  #hasStopped = false;
  #markEnded: ((killed: Promise<void>) => void) | undefined;

  /** Throws if the thread cannot be launched. */
  constructor(core: SystemCore, { args, ...actor }: ThreadActor, events: ThreadEvents) {
    const refs = refTableOf(core);
    if (refs.parent !== undefined) throw new Error("an actor on a worker thread cannot start a pool of its own");
    this.#core = core;
    this.#events = events;
    this.#live = LiveThreads.get(core.system).threads;
    this.#incarnation = newIncarnation(core);
    this.#link = new ThreadLink(core, "main", (...post) => this.#launched.post(...post), (it) => this.#onReport(it));
    this.whenEnded = new Promise((resolve) => this.#markEnded = resolve);
    const recipe: ThreadRecipe = {
      ...actor,
      address: core.address.toString(),
      incarnation: this.#incarnation,
      logLevel: core.logLevel,
      reportsTo: refs.textOf(this.#link.inbox),
      args: this.#encodeArguments(args),
    };
    const listener = {
      posted: (posted: Posted) => posted.kind === "log" ? this.#log(posted) : this.#link.receive(posted),
      ended: (error: Error) => void this.kill(error),
    };
    const launch = core.clock.isSimulated ? launchSimulatedThread : launchRealThread;
    this.#launched = runDetached(() => launch(core, recipe, listener));
    refs.threads.set(this.#incarnation, this.#link.remoting);
    this.#live.add(this);
  }

  get hasStarted(): boolean {
    return this.#refs !== undefined;
  }

  /** Whether the actor has been sent something that it has not finished. */
  get isBusy(): boolean {
    return this.#marks > 0;
  }

  tell(message: unknown, sender: ActorRef): void {
    this.#refs!.actor.tell(message, sender);
  }

  /** Asks for the `idle` event. */
  mark(): void {
    this.#marks++;
    this.#send({ type: "mark", logLevel: this.#core.logLevel });
  }

  /** Passes on the supervisor's decision. After a stop, the thread ends by itself. */
  direct(type: "resume" | "restart" | "stop"): void {
    this.#send({ type });
  }

  /** Ends the thread now. Its actors count as stopped, and calls to them fail with `cause`. */
  kill(cause: Error): Promise<void> {
    const markEnded = this.#markEnded;
    if (markEnded === undefined) return this.whenEnded;
    this.#markEnded = undefined;
    refTableOf(this.#core).threads.delete(this.#incarnation);
    markEnded(this.#launched.kill().finally(() => this.#live.delete(this)));
    this.#link.remoting.abandon(cause);
    this.#events.ended(this.#hasStopped ? undefined : cause);
    return this.whenEnded;
  }

  #send(command: Command): void {
    this.#link.send(this.#refs!.commands, command);
  }

  #encodeArguments(args: readonly unknown[]): Uint8Array {
    try {
      return encodeMessage([...args], { ...this.#link.remoting.codec, transfers: undefined }).slice();
    } catch (error) {
      throw new TypeError(errorMessage(error).replace(/^message/, "args"));
    }
  }

  #unpack(packed: Packed): unknown {
    return unpack(packed, this.#link.remoting.codec);
  }

  #log({ level, source, message, error, fields }: Extract<Posted, { kind: "log" }>): void {
    const values = fields && Object.fromEntries(fields.map(([name, value]) => [name, this.#unpack(value)]));
    this.#core.writeLog(level, source, message, this.#unpack(error), values);
  }

  #onReport(report: Report): void {
    const { eventStream, tap, onCallbackError } = this.#core;
    switch (report.type) {
      case "started":
        this.#refs = report;
        return this.#events.started();
      case "done":
        return --this.#marks === 0 ? this.#events.idle() : undefined;
      case "failed":
        return this.#events.failed(this.#unpack(report.error), this.#unpack(report.message));
      case "stopped":
        return void (this.#hasStopped = true);
      case "deadLetter":
        return eventStream.publish(new DeadLetter(this.#unpack(report.message), report.sender, report.recipient));
      case "unhandled":
        return eventStream.publish(new UnhandledMessage(this.#unpack(report.message), report.sender, report.recipient));
      case "childCrashed": {
        const error = this.#unpack(report.error), message = this.#unpack(report.message);
        tap?.actorFailed?.(report.actor, error, message);
        return eventStream.publish(new ActorCrashed(report.actor, error, report.directive, message, undefined));
      }
      case "callbackFailed":
        return onCallbackError?.(report.what, this.#unpack(report.error), report.isHandled);
    }
  }
}

/** The number of cores. In simulated time it is fixed, since a seed must give the same run on every machine. */
export function defaultPoolSize({ clock }: SystemCore): number {
  return clock.isSimulated ? 2 : availableParallelism();
}
