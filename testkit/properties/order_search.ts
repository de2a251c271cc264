// Searches for an order of overlapping operations that a model accepts. It is the backtracking search of Wing and Gong,
// with Lowe's cache of the positions already tried.
import { types } from "node:util";
import { show } from "../diagnostics/show.ts";
import { type CompareOptions, isEqual } from "../equality/equality.ts";
import type { AnyModel, Operation } from "./model.ts";
import { hashOf, ValueTable } from "./value_table.ts";

/** The furthest that the search got in a history that has no valid order. */
export interface DeadEnd {
  /** The longest valid order. */
  readonly ordered: readonly Operation[];
  /** The model's state after it. */
  readonly state: unknown;
  /** The finished operations that could come next, with what the model returns for each. */
  readonly next: readonly { operation: Operation; expected: unknown }[];
  /** The operations with an unknown outcome that had started, and are not in the order. */
  readonly unknown: readonly Operation[];
}

export type Verdict = "linearizable" | "undecided" | DeadEnd;

/** An operation, with its input numbered. */
interface Call {
  readonly operation: Operation;
  readonly input: number;
  /** Calls of one kind have equal inputs and outputs, so only their times differ. */
  readonly kind: number;
  /** Its place among the finished calls, or among those with an unknown outcome. */
  readonly index: number;
  readonly start: number;
  /** Infinity when the outcome is unknown. */
  readonly end: number;
}

/** A valid order of some of the calls. */
interface Position {
  readonly previous: Position | undefined;
  readonly last: Call | undefined;
  readonly state: number;
  /** The finished calls that may come next: those that no other remaining call precedes. */
  readonly open: readonly Call[];
  /** How many of the finished calls are in the order or open. */
  readonly reached: number;
  /** The earliest end of an open call. What starts later cannot come next. */
  readonly horizon: number;
  /** One bit for each call with an unknown outcome that is in the order. */
  readonly usedUnknown: bigint;
}

const STEPS_FOR_A_STATE = 4;

export class OrderSearch {
  readonly #model: AnyModel;
  readonly #comparing: CompareOptions;
  readonly #states = new ValueTable();
  readonly #inputs = new ValueTable();
  /** Both are sorted by start. */
  readonly #finished: Call[];
  readonly #unknown: Call[];
  readonly #transitions = new Map<number, { state: number; output: unknown }>();
  /** For each state and set of open calls, the sets of unknown calls with which it has been reached. */
  readonly #visited = new Map<string, bigint[]>();
  #steps = 0;

  constructor(model: AnyModel, operations: readonly Operation[], comparing: CompareOptions) {
    this.#model = model;
    this.#comparing = comparing;
    const kinds = new ValueTable(), sorted = operations.toSorted((a, b) => a.start - b.start);
    const toCall = (operation: Operation, index: number): Call => {
      const { start, end = Infinity, output } = operation, input = this.#inputs.numberOf(operation.input);
      return { operation, input, kind: kinds.numberOf([input, output]), index, start, end };
    };
    this.#finished = sorted.filter(({ end }) => end !== undefined).map(toCall);
    this.#unknown = sorted.filter(({ end }) => end === undefined).map(toCall);
  }

  /** Gives up after `budget` steps. Trying a call as the next one is a step, and remembering a new state counts as several. */
  run(budget: number): Verdict {
    if (this.#unknown.length === 0) return this.#search(budget, false);
    // Plain depth-first search is quick to find an order that exists, and the other kind to show that none does.
    const quick = this.#search(budget / 20, false);
    return quick === "undecided" ? this.#search(budget, true) : quick;
  }

  /** With `defersUnknown`, orders with few unknown calls go before those with more, which they often make redundant. */
  #search(budget: number, defersUnknown: boolean): Verdict {
    this.#visited.clear();
    let furthest = this.#position(undefined, undefined, this.#states.numberOf(this.#model.initial));
    let stack = [furthest], later: Position[] = [];
    while (stack.length > 0) {
      const position = stack.pop()!;
      if (position.open.length === 0) return "linearizable";
      if (this.#isNew(position)) {
        if (lengthOf(position) > lengthOf(furthest)) furthest = position;
        this.#addUnknown(position, defersUnknown ? later : stack);
        this.#addFinished(position, stack);
      }
      if (this.#steps > budget) return "undecided";
      if (stack.length === 0) [stack, later] = [later, []];
    }
    return this.#describe(furthest);
  }

  /** Of several open calls of one kind, the one that ends first is always the best choice. It is pushed last. */
  #addFinished(position: Position, stack: Position[]): void {
    const best = new Map<number, Call>();
    for (const call of position.open) if (!(best.get(call.kind)?.end! <= call.end)) best.set(call.kind, call);
    for (const call of [...best.values()].sort((a, b) => b.end - a.end)) {
      const { state, output } = this.#step(position.state, call);
      if (isEqual(output, call.operation.output, this.#comparing)) stack.push(this.#position(position, call, state));
    }
  }

  /** An unknown call matters only if it changes the state, and one of each kind stands for all. */
  #addUnknown(position: Position, stack: Position[]): void {
    const tried = new Set<number>();
    for (const call of this.#unusedUnknown(position)) {
      if (tried.has(call.input)) continue;
      tried.add(call.input);
      const { state } = this.#step(position.state, call);
      if (state !== position.state) stack.push(this.#position(position, call, state));
    }
  }

  #unusedUnknown({ horizon, usedUnknown }: Position): Call[] {
    return this.#unknown.filter(({ start, index }) => start <= horizon && !(usedUnknown >> BigInt(index) & 1n));
  }

  #position(previous: Position | undefined, last: Call | undefined, state: number): Position {
    if (previous !== undefined && last!.operation.end === undefined) {
      return { ...previous, previous, last, state, usedUnknown: previous.usedUnknown | 1n << BigInt(last!.index) };
    }
    const open = previous?.open.filter((call) => call !== last) ?? [];
    let reached = previous?.reached ?? 0, horizon = open.reduce((least, { end }) => Math.min(least, end), Infinity);
    for (; this.#finished[reached]?.start <= horizon; reached++) {
      open.push(this.#finished[reached]);
      horizon = Math.min(horizon, this.#finished[reached].end);
    }
    this.#steps += open.length >> 4; // so that the budget also bounds the memory of a very wide history
    return { previous, last, state, open, reached, horizon, usedUnknown: previous?.usedUnknown ?? 0n };
  }

  /** A position is no better than one with the same state and open calls that has used up fewer unknown calls. */
  #isNew({ state, open, usedUnknown }: Position): boolean {
    const key = `${state}:${open.map(({ index }) => index).join()}`, earlier = this.#visited.get(key);
    if (earlier === undefined) return Boolean(this.#visited.set(key, [usedUnknown]));
    this.#steps += earlier.length >> 4;
    if (earlier.some((used) => (used & usedUnknown) === used)) return false;
    earlier.push(usedUnknown);
    return true;
  }

  #step(from: number, call: Call): { state: number; output: unknown } {
    this.#steps++;
    const key = from * this.#inputs.values.length + call.input;
    let transition = this.#transitions.get(key);
    if (transition === undefined) {
      const { input } = call.operation, state = this.#states.values[from], before = hashOf(state);
      const result = this.#model.step(state, input);
      if (typeof result !== "object" || result === null || !("state" in result)) {
        throw new TypeError(
          `Cannot use ${show(result)} as the model's step for ${show(input)}: return { state, output }`,
        );
      }
      if (hashOf(state) !== before) {
        throw new TypeError(
          `Cannot use the model: its step changed the state in place for ${show(input)}. Return a copy`,
        );
      }
      // Remembering a state costs far more than a step. A history without overlap needs one for each call.
      const isSearching = this.#transitions.size > this.#finished.length + this.#unknown.length;
      if (isSearching) this.#steps += STEPS_FOR_A_STATE + sizeOf(result.state);
      this.#transitions.set(key, transition = { state: this.#states.numberOf(result.state), output: result.output });
    }
    return transition;
  }

  #describe(position: Position): DeadEnd {
    const ordered: Operation[] = [];
    for (let at = position; at.last !== undefined; at = at.previous!) ordered.push(at.last.operation);
    return {
      ordered: ordered.reverse(),
      state: this.#states.values[position.state],
      next: position.open.map((call) => ({
        operation: call.operation,
        expected: this.#step(position.state, call).output,
      })),
      unknown: this.#unusedUnknown(position).map(({ operation }) => operation),
    };
  }
}

/** How many finished calls are in the order. */
function lengthOf({ reached, open }: Position): number {
  return reached - open.length;
}

/** How many items or fields a state has at its top level. */
function sizeOf(state: unknown): number {
  if (typeof state !== "object" || state === null) return 0;
  return types.isMap(state) || types.isSet(state) ? state.size : Object.keys(state).length;
}
