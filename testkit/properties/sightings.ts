import { show } from "../diagnostics/show.ts";
import type { CallSite } from "../expectation/call_site.ts";

/** Whether each `sometimes` has been true, in one run or in all the runs of an exploration. */
export class Sightings {
  /** Where each one that has not been true yet was first called. */
  readonly #unseen = new Map<string, CallSite>();
  readonly #seen = new Set<string>();

  add(name: string, isTrue: boolean, site: () => CallSite): void {
    if (isTrue) {
      this.#seen.add(name);
      this.#unseen.delete(name);
    } else if (!this.#seen.has(name) && !this.#unseen.has(name)) this.#unseen.set(name, site());
  }

  /** Throws an `AssertionError` if one has never been true. */
  finish(runs: number): void {
    const [site] = this.#unseen.values();
    if (site === undefined) return;
    const titles = [...this.#unseen.keys()].map((name) => `sometimes(${show(name)})`);
    throw site.toFailure(
      `${titles.join(" and ")} ${titles.length === 1 ? "was" : "were"} never true in ${
        runs === 1 ? "this run" : `${runs} runs`
      }, ` +
        "so the test does not reach that case. Change the workload, or try more runs or faults",
    );
  }
}
