import type { Cell } from "../../actor/cell/cell.ts";
import { errorMessage } from "../../actor/errors.ts";
import { Actor, type ActorRef, OneForOneStrategy, SystemTerminatedError } from "../../actor/mod.ts";
import { isThenable } from "../../actor/util/thenable.ts";
import { CallSite } from "../expectation/call_site.ts";
import { startOnCallingThread } from "./calling_thread.ts";
import type { Harness } from "../kit/harness.ts";
import { Inbox } from "./inbox.ts";
import type { AutoPilot } from "../expectation/options.ts";
import { show } from "../diagnostics/show.ts";

/** How many probes of each system have asked for each name. */
const nameCounts = new WeakMap<object, Map<string, number>>();

/** A probe resumes after an error, since a restart would stop its children. */
const ALWAYS_RESUME = new OneForOneStrategy({ decider: () => "resume" });

/** The receiving side of a probe: a real actor under `/system`, which queues each message before `tell` returns. */
export class ProbeActor {
  readonly cell: Cell;
  readonly inbox: Inbox;
  ignores: ((message: unknown) => unknown) | undefined;
  pilot: AutoPilot | undefined;
  /** Resolves when an async pilot has handled all messages so far. It never rejects. */
  #pilotWork: Promise<void> | undefined;

  constructor(harness: Harness, name: string) {
    const base = name.replace(/^[$.]|[/*?#\p{Cc}]/gu, "_") || "probe";
    const suffix = freeSuffix(harness, base);
    const create = (): Actor => new Handler((message, sender) => this.#receive(message, sender), () => this.#pilotWork);
    this.cell = harness.core.systemGuardian.createChild(create, { name: base + suffix, supervision: ALWAYS_RESUME });
    this.inbox = new Inbox(harness, `probe ${show(name + suffix)}`, this.cell.self);
    startOnCallingThread(this.cell);
  }

  #receive(message: unknown, sender: ActorRef): unknown {
    return this.#callBack("ignoreMsg filter", message, () => this.ignores?.(message), (isIgnored) => {
      this.inbox.add(message, sender, isIgnored ? "ignored" : "queued");
      if (this.pilot !== undefined) this.#queueForPilot(message, sender);
    });
  }

  /** The pilot takes one message at a time. The probe does not wait for it, or later messages would go unseen. */
  #queueForPilot(message: unknown, sender: ActorRef): void {
    const run = (): unknown => this.#runPilot(message, sender);
    const work = this.#pilotWork?.then(() => this.cell.isStopping || run()) ?? run();
    if (!isThenable(work)) return;
    const finish = (): void => {
      if (this.#pilotWork === pilotWork) this.#pilotWork = undefined;
    };
    const pilotWork = this.#pilotWork = Promise.resolve(work).then(finish, (error) => {
      this.cell.context.log.error("The auto-pilot failed", error);
      finish();
    });
  }

  #runPilot(message: unknown, sender: ActorRef): unknown {
    const { pilot } = this;
    return pilot && this.#callBack("auto-pilot", message, () => pilot(message, sender), (next) => {
      if (this.pilot !== pilot) return;
      if (next === "stop") this.pilot = undefined;
      else if (typeof next === "function") this.pilot = next as AutoPilot;
    });
  }

  /** Calls a callback of the test, and awaits it only if it is async. The close reports its error. */
  #callBack(role: string, message: unknown, callback: () => unknown, then: (answer: unknown) => unknown): unknown {
    const fail = (cause: unknown): never => {
      const text = `The ${role} of ${this.inbox.subject} failed on ${show(message)}: ${errorMessage(cause)}`;
      const isCutShort = cause instanceof SystemTerminatedError;
      if (!isCutShort) this.inbox.harness.fail(new CallSite(fail).toFailure(text, { cause }));
      throw cause;
    };
    let answer: unknown;
    try {
      answer = callback();
    } catch (cause) {
      fail(cause);
    }
    return isThenable(answer) ? answer.then(then, fail) : then(answer);
  }
}

/** Nothing for the first probe of a name, then "-2", "-3" and so on. */
function freeSuffix({ core }: Harness, base: string): string {
  if (!nameCounts.has(core)) nameCounts.set(core, new Map());
  const probeNames = nameCounts.get(core)!;
  for (;;) {
    const count = (probeNames.get(base) ?? 0) + 1;
    probeNames.set(base, count);
    const suffix = count === 1 ? "" : `-${count}`;
    if (core.systemGuardian.context.child(base + suffix) === undefined) return suffix;
  }
}

class Handler extends Actor {
  constructor(
    readonly receive: (message: unknown, sender: ActorRef) => unknown,
    override readonly postStop: () => Promise<void> | undefined,
  ) {
    super();
  }
}
