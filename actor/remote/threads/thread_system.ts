// The worker thread's side of a pool: a system of its own, with one top-level actor that the main thread supervises.
import type { Config } from "../../../conf/mod.ts";
import { Actor } from "../../actor.ts";
import type { ActorRef } from "../../actor_ref.ts";
import { ActorSystem } from "../../actor_system.ts";
import { Address } from "../../addressing/address.ts";
import { Behavior } from "../../behaviors.ts";
import type { Cell } from "../../cell/cell.ts";
import { resume } from "../../cell/supervise.ts";
import { ActorCrashed, DeadLetter, UnhandledMessage } from "../../events/events.ts";
import type { LogEvent } from "../../events/logger.ts";
import { Notice } from "../../messaging/messages.ts";
import type { Props } from "../../props.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { SystemCore } from "../../system/system_core.ts";
import { decodeMessage } from "../codec/codec.ts";
import { refTableOf } from "../ref_table.ts";
import { pack, type Packed } from "./packed.ts";
import type { Command, Post, Posted, Report, ThreadRecipe } from "./protocol.ts";
import { ThreadLink } from "./thread_link.ts";

function propsOf(
  module: Record<string, unknown>,
  { moduleUrl, exportName }: ThreadRecipe,
  args: () => unknown[],
): Props {
  const exported = module[exportName];
  if (exported instanceof Behavior) return exported;
  if (typeof exported !== "function") {
    const names = Object.keys(module).join(", ") || "nothing";
    throw new TypeError(
      `${moduleUrl} has no actor class, function or Behavior named ${exportName}; it exports ${names}`,
    );
  }
  const isClass = exported.prototype instanceof Actor;
  return () => isClass ? Reflect.construct(exported, args()) : exported(...args());
}

/** The system of one worker thread. */
export class ThreadSystem {
  readonly core: SystemCore;
  readonly #recipe: ThreadRecipe;
  readonly #link: ThreadLink<Command, Report>;
  readonly #reportsTo: ActorRef;
  #cell!: Cell;
  #failure: { error: unknown; message: unknown } | undefined;

  constructor(recipe: ThreadRecipe, config: Config, runtime: Runtime, post: Post) {
    const address = Address.parse(recipe.address);
    const core = this.core = new SystemCore(address.system, config, runtime, (core) => new ActorSystem(core));
    const refs = refTableOf(core, recipe.incarnation);
    this.#recipe = recipe;
    core.address = address;
    core.logLevel = recipe.logLevel;
    core.logSink = (event) => post(this.#logPost(event), []);
    this.#link = new ThreadLink(core, "worker", post, (command) => this.#obey(command));
    core.remoting = refs.parent = this.#link.remoting;
    this.#reportsTo = refs.resolve(recipe.reportsTo);
    this.#forwardEvents();
  }

  /** Loads the actor, and resolves when the system has terminated and the main thread has all its messages. */
  async run(): Promise<void> {
    const core = this.core, recipe = this.#recipe;
    const module = await core.clock.hold(import(recipe.moduleUrl));
    const props = propsOf(module, recipe, () => decodeMessage(recipe.args, this.#link.remoting.codec) as unknown[]);
    // The first extension is disposed last, so the link carries the last messages of all the others.
    core.extensions.get({ name: "Remoting" }, () => this.#link.remoting);
    const cell = this.#cell = core.userGuardian.createChild(props, { name: recipe.actorName });
    cell.ensureParts().superviseElsewhere = (error, message) => {
      this.#failure = { error, message };
      this.#report({ type: "failed", error: this.#pack(error), message: this.#pack(message) });
    };
    cell.addWatcher({
      watchedTerminated: () => {
        this.#report({ type: "stopped" });
        void core.terminate();
      },
    });
    this.#report({ type: "started", actor: cell.self, commands: this.#link.inbox });
    cell.wake();
    await core.whenTerminated;
  }

  receive(posted: Posted): void {
    if (posted.kind !== "log") this.#link.receive(posted);
  }

  #obey(command: Command): void {
    const cell = this.#cell, failure = this.#failure;
    if (command.type === "mark") {
      this.core.logLevel = command.logLevel;
      return cell.notify(new Notice(() => this.#report({ type: "done" })), cell.self);
    }
    this.#failure = undefined;
    if (command.type === "resume") return resume(cell);
    if (command.type === "restart") {
      return cell.requestRestart(failure?.error ?? new Error("Its supervisor restarts it"), failure?.message, 0);
    }
    cell.ensureParts().stopCause = failure?.error;
    cell.requestStop();
  }

  #report(report: Report): void {
    this.#link.send(this.#reportsTo, report);
  }

  #pack(value: unknown): Packed {
    return pack(value, this.#link.remoting.codec);
  }

  #logPost({ level, source, message, error, fields }: LogEvent): Posted {
    const packed = fields && Object.entries(fields).map(([name, value]): [string, Packed] => [name, this.#pack(value)]);
    return { kind: "log", level, source, message, error: this.#pack(error), fields: packed };
  }

  #forwardEvents(): void {
    const core = this.core;
    const forward = (type: "deadLetter" | "unhandled", { message, sender, recipient }: DeadLetter): void => {
      if (recipient !== this.#reportsTo) this.#report({ type, message: this.#pack(message), sender, recipient });
    };
    core.eventStream.subscribe((event: DeadLetter) => forward("deadLetter", event), DeadLetter);
    core.eventStream.subscribe((event: UnhandledMessage) => forward("unhandled", event), UnhandledMessage);
    core.eventStream.subscribe(({ actor, error, directive, message }: ActorCrashed) => {
      const packed = { error: this.#pack(error), message: this.#pack(message) };
      this.#report({ type: "childCrashed", actor, directive, ...packed });
    }, ActorCrashed);
    core.onCallbackError = (what, error, isHandled) => {
      this.#report({ type: "callbackFailed", what, error: this.#pack(error), isHandled });
    };
  }
}
