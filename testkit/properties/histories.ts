import { errorMessage } from "../../actor/errors.ts";
import { isThenable } from "../../actor/util/thenable.ts";
import { show } from "../diagnostics/show.ts";
import { isEqual } from "../equality/equality.ts";
import { CallSite, type Method } from "../expectation/call_site.ts";
import type { ExpectationHost } from "../expectation/expectation.ts";
import { checkFunction } from "../expectation/message_types.ts";
import { checkBudget, findViolation, type LinearizabilityOptions } from "./linearizability.ts";
import { type AnyModel, checkModel, type Operation } from "./model.ts";
import { hashOf } from "./value_table.ts";

/** The calls made on one shared object. When the test ends, they must be linearizable. */
export interface History<Input, Output> {
  /** Runs `call` and settles as it does. A call that rejects or never returns has an unknown outcome. */
  record<T extends Output>(input: Input, call: () => T | PromiseLike<T>): Promise<T>;
}

/** Options of `kit.history`. */
export interface HistoryOptions extends LinearizabilityOptions {
  /** Names it in a failure. Histories of one name are one history, also across the nodes of a spec. */
  name?: string;
}

/** Where the operations of one run are kept. Its counter is the clock of their `start` and `end`. */
export interface OperationLog {
  /** Returns the operation's id. The operation starts only afterwards. */
  begin(history: string, input: unknown, by?: string): number | Promise<number>;
  end(id: number, output: unknown): void | Promise<void>;
  read(history: string): Operation[] | Promise<Operation[]>;
}

export class MemoryOperationLog implements OperationLog {
  readonly #entries: { history: string; operation: Operation }[] = [];
  #counter = 0;

  begin(history: string, input: unknown, by?: string): number {
    return this.#entries.push({ history, operation: { input: snapshot(input), start: ++this.#counter, by } }) - 1;
  }

  end(id: number, output: unknown): void {
    Object.assign(this.#entries[id].operation, { output: snapshot(output), end: ++this.#counter });
  }

  read(history: string): Operation[] {
    return this.#entries.filter((entry) => entry.history === history).map(({ operation }) => operation);
  }
}

/** An actor may reply with an array that it goes on changing. What cannot be copied exactly is kept as it is. */
function snapshot(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  try {
    const copy = structuredClone(value);
    return isEqual(copy, value) ? copy : value;
  } catch {
    return value;
  }
}

interface Opened {
  readonly model: AnyModel;
  readonly options: HistoryOptions;
  readonly site: CallSite;
  readonly host: ExpectationHost;
}

/** The histories of one run, which the kits of several nodes can share. */
export class Histories {
  readonly #log: OperationLog;
  readonly #opened = new Map<string, Opened>();
  /** How many unnamed histories each kit has opened, by model. */
  readonly #counts = new WeakMap<ExpectationHost, Map<number, number>>();

  constructor(log: OperationLog = new MemoryOperationLog()) {
    this.#log = log;
  }

  /** `by` names the node in a failure. */
  open(
    host: ExpectationHost,
    method: Method,
    model: AnyModel,
    options: HistoryOptions,
    by?: string,
  ): History<unknown, unknown> {
    checkModel(model);
    checkBudget(options, ["name", "budget"], "history");
    if (options.name !== undefined && typeof options.name !== "string") {
      throw new TypeError(`Cannot name a history ${show(options.name)}: pass a string`);
    }
    const id = options.name ?? this.#defaultId(host, model);
    if (!this.#opened.has(id)) this.#opened.set(id, { model, options, host, site: new CallSite(method) });
    return {
      record: <T>(input: unknown, call: () => T | PromiseLike<T>): Promise<T> => {
        checkFunction(call, "record");
        return this.#record(id, input, call, by);
      },
    };
  }

  /** Throws an `AssertionError` for the first history that is not linearizable, or that cannot be decided. */
  async judge(): Promise<void> {
    for (const [id, { model, options, site, host }] of this.#opened) {
      const title = options.name === undefined ? `The history at ${site.location}` : `The history ${show(id)}`;
      const operations = await this.#log.read(id);
      let violation: string | undefined;
      try {
        violation = findViolation(model, operations, { budget: options.budget, strict: host.core.strict });
      } catch (cause) {
        throw site.toFailure(`${title} was not checked. ${errorMessage(cause)}`, { cause });
      }
      if (violation !== undefined) throw site.toFailure(`${title} is not linearizable.\n${violation}`);
    }
  }

  async #record<T>(history: string, input: unknown, call: () => T | PromiseLike<T>, by?: string): Promise<T> {
    const begun = this.#log.begin(history, input, by);
    const id = typeof begun === "number" ? begun : await begun;
    const output = await call();
    const ended = this.#log.end(id, output);
    if (isThenable(ended)) await ended;
    return output;
  }

  /** Each node makes its own model object, so the same model is recognised by its source text. */
  #defaultId(host: ExpectationHost, model: AnyModel): string {
    const hash = hashOf(String(model.step)), counts = this.#counts.get(host) ?? new Map<number, number>();
    this.#counts.set(host, counts.set(hash, (counts.get(hash) ?? 0) + 1));
    return `model ${hash}, history ${counts.get(hash)}`;
  }
}
