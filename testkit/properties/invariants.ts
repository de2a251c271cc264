import { errorMessage } from "../../actor/errors.ts";
import { discard, isThenable } from "../../actor/util/thenable.ts";
import { isOrdinaryActor } from "../diagnostics/busy_actors.ts";
import { show } from "../diagnostics/show.ts";
import { CallSite, type Method } from "../expectation/call_site.ts";
import { type ExpectationHost, paragraphs } from "../expectation/expectation.ts";
import { checkFunction } from "../expectation/message_types.ts";
import { Sightings } from "./sightings.ts";

/** A kit's `always` and `sometimes`. */
export class Invariants {
  readonly #host: ExpectationHost;
  /** Run after every step. None throws. */
  readonly #checks = new Set<() => void>();
  /** Set by whoever judges `sometimes` over several kits. Otherwise the exploration does, or else this kit's close. */
  sightings: Pick<Sightings, "add"> | undefined;
  #ownSightings: Sightings | undefined;
  #isWatching = false;
  #isStopped = false;

  constructor(host: ExpectationHost) {
    this.#host = host;
  }

  get awaitsJudgement(): boolean {
    return this.#ownSightings !== undefined;
  }

  always(method: Method, name: string, check: () => unknown): void {
    checkName(name, "always");
    checkFunction(check, "always");
    this.#afterEachStep(new CallSite(method), `always(${show(name)})`, check, (result, fail) => {
      if (!result && result !== undefined) fail(`does not hold: its check returned ${show(result)}`);
    });
  }

  sometimes(method: Method, name: string, condition: unknown): void {
    checkName(name, "sometimes");
    if (isThenable(condition)) throw new TypeError("Cannot use a promise as the condition of sometimes: await it");
    const sightings = this.#sightings();
    const see = (value: unknown): void => sightings?.add(name, Boolean(value), () => new CallSite(method));
    if (typeof condition !== "function") return see(condition);
    see(false);
    this.#afterEachStep(
      new CallSite(method),
      `sometimes(${show(name)})`,
      condition as () => unknown,
      (result) => result && see(true),
    );
  }

  /** Checks once more, and then never again: an invariant need not hold while the system stops. */
  stop(): void {
    this.#checkAll();
    this.#isStopped = true;
  }

  /** Throws if this kit is the only run, and a `sometimes` was never true in it. */
  judge(): void {
    this.#ownSightings?.finish(1);
  }

  /** Undefined in a run that replays or shrinks a failure, which says nothing about all runs. */
  #sightings(): Pick<Sightings, "add"> | undefined {
    const { simulation } = this.#host.time;
    if (this.sightings !== undefined) return this.sightings;
    if (simulation?.isExplored) return simulation.shared(Sightings, () => new Sightings());
    return this.#ownSightings ??= new Sightings();
  }

  #afterEachStep(
    site: CallSite,
    title: string,
    check: () => unknown,
    judge: (result: unknown, fail: (problem: string) => void) => unknown,
  ): void {
    if (this.#isStopped || this.#host.core.state !== "running") {
      throw new Error(`Cannot add ${title}: the system has stopped`);
    }
    const fail = (problem: string, fields?: { cause: unknown }): void => {
      this.#checks.delete(run);
      const text = `${title} ${problem}`, host = this.#host;
      // An exploration shows its trace instead.
      host.fail(
        site.toFailure(host.time.simulation?.isExplored ? text : paragraphs(text, ...host.background()), fields),
      );
    };
    const run = (): void => {
      try {
        const result = check();
        if (!isThenable(result)) return void judge(result, fail);
        discard(result);
        fail("cannot be checked: its function is async. It runs between steps, so it must answer at once");
      } catch (cause) {
        fail(`does not hold: ${errorMessage(cause)}`, { cause });
      }
    };
    this.#checks.add(run);
    if (!this.#isWatching) this.#watchSteps();
    run();
  }

  #watchSteps(): void {
    const { core, time } = this.#host;
    this.#isWatching = true;
    time.simulation?.afterStep(this.#checkAll);
    if (time.simulation?.isExplored) return;
    // Elsewhere an actor handles several messages in one turn, so we check before each message and soon after it.
    core.addTap({
      received: (recipient) => {
        // A probe or an ask receives in the middle of the sender's handler, where the invariant need not hold.
        if (isOrdinaryActor(recipient)) this.#checkAll();
        if (time.simulation === undefined) Promise.resolve().then(this.#checkAll);
      },
    });
  }

  readonly #checkAll = (): void => {
    if (this.#isStopped || this.#host.core.state !== "running") return;
    for (const check of this.#checks) check();
  };
}

export function checkName(name: string, method: string): void {
  if (typeof name === "string" && name !== "") return;
  throw new TypeError(`Cannot use ${show(name)} as the name of a property: write ${method}("name", …)`);
}
