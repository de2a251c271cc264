import { isThenable } from "../../../actor/util/thenable.ts";
import type { NodeEvent } from "../run/node_events.ts";

/** The calls that one node's body has under way: for its steps, and so that a forgotten `await` cannot pass. */
export class SpecCalls {
  readonly #report: (event: NodeEvent) => void;
  readonly #pending = new Set<{ title: string; isFrozen: boolean }>();
  readonly #stepOfError = new Map<unknown, string>();

  constructor(report: (event: NodeEvent) => void) {
    this.#report = report;
  }

  async track<T>(title: string, call: () => T): Promise<Awaited<T>> {
    const entry = { title, isFrozen: false };
    try {
      const result = call();
      if (isThenable(result)) this.#pending.add(entry);
      return await result;
    } finally {
      this.#pending.delete(entry);
      if (entry.isFrozen) await new Promise(() => {});
    }
  }

  /** `target`, all of whose methods must be async, with each call tracked. */
  trackMethods<T extends object>(name: string, target: T): T {
    return new Proxy(target, {
      get: (_, key) => {
        const member = Reflect.get(target, key);
        if (typeof member !== "function" || key in Object.prototype) return member;
        return (...args: unknown[]) => this.track(`${name}.${String(key)}(…)`, () => member.apply(target, args));
      },
    });
  }

  async step<T>(name: string, block: () => T): Promise<Awaited<T>> {
    this.#report({ type: "step", name, state: "started" });
    try {
      const result = await this.track(`step(${JSON.stringify(name)}, …)`, block);
      this.#report({ type: "step", name, state: "passed" });
      return result;
    } catch (error) {
      if (!this.#stepOfError.has(error)) this.#stepOfError.set(error, name);
      this.#report({ type: "step", name, state: "failed" });
      throw error;
    }
  }

  /** The innermost step that `error` came out of. */
  stepOf(error: unknown): string | undefined {
    return this.#stepOfError.get(error);
  }

  /** Makes the pending calls never return, so that an interrupted body goes no further. */
  freeze(): void {
    for (const entry of this.#pending) entry.isFrozen = true;
  }

  checkNoneIsPending(): void {
    const [forgotten] = this.#pending;
    if (forgotten === undefined) return;
    throw new Error(`A forgotten await: ${forgotten.title} was still under way at the end of the spec`);
  }
}
