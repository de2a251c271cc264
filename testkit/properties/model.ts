import { show } from "../diagnostics/show.ts";

/** How a correct object behaves when it is used by one caller at a time. */
export interface Model<State, Input, Output> {
  /** The state before the first operation. */
  readonly initial: State;
  /** The next state, and what the operation returns. It must not change `state` or `input`. */
  step(state: State, input: Input): { state: State; output: Output };
  /** Splits a history into parts that are checked apart, each from `initial`, such as one for each key of a store. */
  key?(input: Input): unknown;
}

/** One call, as its caller saw it. Two calls overlap unless one ends before the other starts. */
export interface Operation<Input = unknown, Output = unknown> {
  /** What was asked. */
  readonly input: Input;
  /** What came back. */
  readonly output?: Output;
  /** When it was called, on a clock or counter that all operations share. */
  readonly start: number;
  /** When it returned. Without it the outcome is unknown: it took effect at any time after `start`, or never. */
  readonly end?: number;
  /** Who called it, for the failure's message. */
  readonly by?: string;
}

export type AnyModel = Model<unknown, unknown, unknown>;

export function checkModel(model: AnyModel): void {
  const isModel = typeof model?.step === "function" && "initial" in model &&
    (model.key === undefined || typeof model.key === "function");
  if (isModel) return;
  throw new TypeError(
    `Cannot use ${show(model)} as a model: write { initial, step: (state, input) => ({ state, output }) }`,
  );
}

export function checkOperations(operations: readonly Operation[]): void {
  if (!Array.isArray(operations)) throw new TypeError(`Cannot use ${show(operations)} as a history: pass an array`);
  for (const [index, operation] of operations.entries()) {
    const problem = problemWith(Object(operation));
    if (problem !== undefined) throw new TypeError(`Cannot use operation ${index}, ${show(operation)}: ${problem}`);
  }
}

function problemWith(operation: Operation): string | undefined {
  const { start, end } = operation;
  if (!("input" in operation)) return "it has no input";
  if (!Number.isFinite(start)) return "its start must be a number";
  const isEndValid = end === undefined || (typeof end === "number" && end >= start);
  return isEndValid ? undefined : "its end must be a number, not before its start, or be left out";
}
