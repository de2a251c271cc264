import { errorMessage } from "../../actor/errors.ts";
import { ActorCrashed, type ActorRef, Failure, type LogEvent } from "../../actor/mod.ts";
import { isInstance } from "../../actor/util/is_instance.ts";
import { PersistError } from "../../extensions/persistence/errors.ts";
import { errorsIn, isAssertionError } from "../diagnostics/assertion_errors.ts";
import { isOrdinaryActor } from "../diagnostics/busy_actors.ts";
import type { LogCapture } from "../diagnostics/log_capture.ts";
import { CallSite } from "../expectation/call_site.ts";
import type { ExpectationHost } from "../expectation/expectation.ts";
import { WatchedPromise } from "../expectation/watched_promise.ts";
import { InjectedFaultError } from "../simulation/mod.ts";
import type { SimulatedRun } from "../simulation/test_time.ts";

/** Which actor crashes fail a test: all, none, or those for which the function returns true. */
export type FailOnCrash = boolean | ((crash: ActorCrashed) => boolean);

export function checkFailOnCrash(value: unknown): void {
  if (["undefined", "boolean", "function"].includes(typeof value)) return;
  throw new TypeError(`Cannot use this ${typeof value} as failOnCrash: it must be a boolean or a function`);
}

/** An error of user code that the system caught, so that it never reaches the test by itself. */
interface Caught {
  readonly error: unknown;
  /** Undefined for a task, a subscriber or another callback. */
  readonly crash?: ActorCrashed;
  /** Such as "/user/shop crashed". */
  readonly what: string;
  /** Whether it was escalated past the top-level actors. */
  readonly endsSystem?: boolean;
}

interface CrashHost extends ExpectationHost {
  readonly logs: LogCapture;
  /** Where the kit was created. */
  readonly site: CallSite | undefined;
}

const HOW_TO_EXPECT = "If the test means to cause that, intercept it with an EventFilter, or set failOnCrash";
const NOT_EXPECTED = `The test did not expect that (test.strict is on). ${HOW_TO_EXPECT}`;

/** Decides which crashes, and which errors of callbacks, fail a test. */
export class Crashes {
  failOnCrash: FailOnCrash | undefined;
  readonly #host: CrashHost;
  /** The latest error and its escalations, until their log line shows whether a filter expects them. */
  #undecided: Caught[] = [];
  /** Those that the test may yet show that it expected. */
  readonly #unexpected = new Set<Caught>();
  /** Failed assertions of actors that no crash or expected log line has shown yet. */
  readonly #unreported = new Set<unknown>();
  /** All failed assertions of actors. One that comes back as the `Failure` of a call has been judged already. */
  readonly #seen = new WeakSet<Error>();
  readonly #sentToActors = new WeakSet<ActorCrashed>();
  #hasSeenTheEnd = false;

  constructor(host: CrashHost) {
    const { core, logs } = this.#host = host;
    core.eventStream.subscribe((crash: ActorCrashed) => this.#onCrash(crash), ActorCrashed);
    core.onCallbackError = (what, error, isHandled) => {
      if (!isHandled || isAssertionError(error)) this.#add({ what, error });
    };
    logs.onEvent = (event, isExpected) => this.#onLog(event, isExpected);
    core.addTap({
      actorFailed: (actor, error) => this.#onActorFailed(actor, error),
      sent: (recipient, message) => {
        if (isInstance(message, Failure)) this.#onFailureSent(recipient, message.cause);
        else if (isInstance(message, ActorCrashed)) this.#sentToActors.add(message);
      },
    });
    this.#watchForTheEnd();
  }

  /** Call it with what a probe's assertion returns. A test that takes an `ActorCrashed` event expected that crash. */
  acknowledge(messages: unknown): void {
    if (this.#unexpected.size === 0 && this.#undecided.length === 0) return;
    this.#decide();
    const taken = new Set(Array.isArray(messages) ? messages : [messages]);
    for (const caught of this.#unexpected) if (caught.crash && taken.has(caught.crash)) this.#unexpected.delete(caught);
  }

  /** The failure for a crash that the test has not shown that it expected. Without `test.strict`, most only warn. */
  findUnexpected(): Error | undefined {
    this.#decide();
    const { core: { strict }, time: { simulation }, site } = this.#host;
    const all = [...this.#unexpected], ending = all.find(({ endsSystem }) => endsSystem);
    if (ending !== undefined && !this.#hasSeenTheEnd) {
      const advice = "That was escalated past the top-level actors, and terminated the system. If the test means to " +
        "cause that, await system.whenTerminated";
      return this.#failure(ending, advice);
    }
    const first = all.find(({ error }) => ending === undefined || error !== ending.error);
    if (first === undefined) return undefined;
    if (strict.isOn) return this.#failure(first, NOT_EXPECTED);
    const text = `${first.what}: ${errorMessage(first.error)}`;
    if (simulation?.isExplored) simulation.shared(CrashCount, () => new CrashCount())?.add(simulation, text);
    else strict.warn(`The test${site ? ` at ${site.location}` : ""} did not expect this: ${text}. ${HOW_TO_EXPECT}`);
  }

  #onCrash(crash: ActorCrashed): void {
    const { actor: { path }, error, directive } = crash;
    const endsSystem = directive === "escalate" && path.elements.length === 2 && this.#host.core.state === "running";
    if (this.#unreported.size > 0) errorsIn(error).forEach((inner) => this.#unreported.delete(inner));
    this.#add({ crash, error, what: `${path} crashed`, endsSystem });
  }

  /** The error of a top-level decider, or of an actor that was given up, is in no `ActorCrashed` event. */
  #onActorFailed(actor: ActorRef, error: unknown): void {
    if (!isAssertionError(error)) return;
    this.#seen.add(error as Error);
    this.#unreported.add(error);
    Promise.resolve().then(() => this.#unreported.delete(error) && this.#add({ what: `${actor.path} failed`, error }));
  }

  /** `pipeTo` turns a failed assertion into a message, which an actor may ignore. An ask or a probe shows it to the test. */
  #onFailureSent(recipient: ActorRef, error: unknown): void {
    if (!isOrdinaryActor(recipient) || !isAssertionError(error) || this.#seen.has(error as Error)) return;
    this.#add({ what: `Work that was piped to ${recipient.path} failed`, error });
  }

  #add(caught: Caught): void {
    if (this.#undecided.at(-1)?.crash?.directive !== "escalate") this.#decide();
    this.#undecided.push(caught);
    if (this.#host.logs.isIntercepting) Promise.resolve().then(() => this.#decide());
    else this.#decide();
  }

  #onLog({ error }: LogEvent, isExpected: boolean): void {
    const last = this.#undecided.at(-1);
    if (isExpected) this.#unreported.delete(error);
    // When a decider throws, its error is escalated and logged in place of the actor's.
    if (last === undefined || (error !== last.error && !(last.endsSystem && error !== undefined))) return;
    if (isExpected) this.#undecided = [];
    else this.#decide();
  }

  #decide(): void {
    for (const caught of this.#undecided.splice(0)) {
      try {
        const verdict = this.#verdictOn(caught);
        if (verdict === undefined) this.#addUnexpected(caught);
        else if (verdict) this.#host.fail(this.#failure(caught), caught.crash?.actor);
      } catch (error) {
        this.#host.fail(this.#failure({ what: "failOnCrash failed", error }));
      }
    }
  }

  #addUnexpected(caught: Caught): void {
    const { core, time } = this.#host, { crash } = caught;
    this.#unexpected.add(caught);
    if (!core.strict.isOn || !time.simulation?.isExplored || crash?.directive === "escalate") return;
    // An explored run ends as early as it can, for a short trace. By then every subscriber has been sent the event.
    Promise.resolve().then(() => {
      if (crash === undefined || !this.#sentToActors.has(crash)) {
        this.#host.fail(this.#failure(caught, NOT_EXPECTED), crash?.actor);
      }
    });
  }

  /** Whether it fails the test. Undefined leaves that to `findUnexpected`. */
  #verdictOn({ crash, error }: Caught): boolean | undefined {
    const { failOnCrash } = this;
    if (crash !== undefined && failOnCrash !== undefined) {
      return typeof failOnCrash === "function" ? Boolean(failOnCrash(crash)) : failOnCrash;
    }
    if (isAssertionError(error)) return true;
    if (failOnCrash === false) return false;
    return crash?.directive !== "escalate" && errorsIn(error).some((one) => this.#isFromFault(one)) ? false : undefined;
  }

  /** After a pause or a crash, a correct entity can have a stale copy, whose write the journal is meant to refuse. */
  #isFromFault(error: unknown): boolean {
    if (error instanceof InjectedFaultError) return true;
    return error instanceof PersistError && error.isConflict && this.#host.time.faults?.hasStruck === true;
  }

  #failure({ what, error }: Caught, advice?: string): Error {
    const text = `${what}: ${errorMessage(error)}${advice === undefined ? "" : `\n${advice}.`}`;
    return (this.#host.site ?? new CallSite(this.#failure)).toNewFailure(text, { cause: error });
  }

  /** A test looks for the end of the system by awaiting `whenTerminated`, or by reading `isTerminated` once it is true. */
  #watchForTheEnd(): void {
    const { core } = this.#host;
    let watched: Promise<void> | undefined;
    const watch = (): Promise<void> =>
      new WatchedPromise<void>((resolve) => core.whenTerminated.then(resolve)).watch(
        () => this.#hasSeenTheEnd = true,
        false,
      );
    Object.defineProperties(core.system, {
      whenTerminated: { get: () => watched ??= watch() },
      isTerminated: { get: () => core.state === "terminated" && (this.#hasSeenTheEnd = true), configurable: true },
    });
  }
}

/** Gives an exploration one warning, in place of one for each run. */
class CrashCount {
  #runs = 0;
  #latest: object | undefined;
  #example: string | undefined;

  add(run: SimulatedRun, text: string): void {
    if (run !== this.#latest) this.#runs++;
    this.#latest = run;
    this.#example ??= `with seed ${run.seed}, ${text}`;
  }

  finish(runs: number): void {
    console.error(
      `An actor crashed in ${this.#runs} of ${runs} schedules, which passed all the same: ${this.#example}. Set ` +
        "failOnCrash: true or test.strict = on to make that a failure, or failOnCrash: false if it is intended.",
    );
  }
}
