import { unknownOptions } from "../../actor/events/strictness.ts";
import { countOf, section, show } from "../diagnostics/show.ts";
import type { CompareOptions } from "../equality/equality.ts";
import { checkCount } from "../expectation/message_types.ts";
import { paragraphs } from "../expectation/expectation.ts";
import { type AnyModel, checkModel, checkOperations, type Model, type Operation } from "./model.ts";
import { type DeadEnd, OrderSearch } from "./order_search.ts";
import { ValueTable } from "./value_table.ts";

/** Options of `isLinearizable`. */
export interface LinearizabilityOptions {
  /** How many steps the search may take for each key before it gives up. The default is 1,000,000. */
  budget?: number;
}

const DEFAULT_BUDGET = 1_000_000;
const MOST_CANDIDATES = 30;

/**
 * Whether the operations could have taken effect one at a time, each between its start and its end, with the outputs
 * that `model` gives. Throws a `RangeError` when it cannot decide within the budget.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { isLinearizable } from "@troupe/troupe/testkit";
 *
 * const counter = { initial: 0, step: (count: number, add: number) => ({ state: count + add, output: count + add }) };
 * const first = { input: 1, output: 1, start: 0, end: 10 };
 * assert.equal(isLinearizable(counter, [first, { input: 1, output: 2, start: 5, end: 8 }]), true);
 * assert.equal(isLinearizable(counter, [first, { input: 1, output: 1, start: 5, end: 8 }]), false); // a lost update
 * ```
 */
export function isLinearizable<State, Input, Output>(
  model: Model<State, Input, Output>,
  operations: readonly Operation<Input, Output>[],
  options: LinearizabilityOptions = {},
): boolean {
  checkModel(model);
  checkOperations(operations);
  checkBudget(options, ["budget"], "isLinearizable");
  return findViolation(model, operations, options) === undefined;
}

export function checkBudget(options: LinearizabilityOptions, known: readonly string[], where: string): void {
  const problem = unknownOptions(options, known, where);
  if (problem !== undefined) throw new TypeError(problem);
  if (options.budget !== undefined && options.budget !== Infinity) checkCount(options.budget, 1, "the budget");
}

/** Describes the operations that cannot be ordered, if there are any. */
export function findViolation(
  model: AnyModel,
  operations: readonly Operation[],
  { budget = DEFAULT_BUDGET, strict }: LinearizabilityOptions & CompareOptions,
): string | undefined {
  const keys = new ValueTable(), parts: Operation[][] = [];
  for (const operation of operations) (parts[keys.numberOf(model.key?.(operation.input))] ??= []).push(operation);
  let undecided: string | undefined;
  for (const [index, part] of parts.entries()) {
    const verdict = new OrderSearch(model, part, { strict }).run(budget);
    if (verdict === "linearizable") continue;
    const what = countOf(part.length, "operation") + (model.key ? ` on the key ${show(keys.values[index])}` : "");
    if (verdict !== "undecided") return describe(what, verdict);
    undecided ??= what;
  }
  if (undecided === undefined) return undefined;
  throw new RangeError(
    `Could not decide whether the ${undecided} are linearizable: the search used up its budget of ${budget} ` +
      "steps. Let fewer operations overlap, split the history with the model's key, or raise the budget",
  );
}

function describe(what: string, { ordered, state, next, unknown }: DeadEnd): string {
  return paragraphs(
    `No order of the ${what} fits the model.`,
    section("The longest order that fits", ordered, showOperation),
    section(
      `With the state ${show(state)}, one of these must come next, and none can`,
      next,
      ({ operation, expected }) => `${showOperation(operation)}, but the model returns ${show(expected)}`,
      { most: MOST_CANDIDATES },
    ),
    section("These may have taken effect, which does not help", unknown, showOperation),
  );
}

function showOperation({ input, output, start, end, by }: Operation): string {
  const outcome = end === undefined ? "has an unknown outcome" : `returned ${show(output)}`;
  return `[${start}..${end ?? ""}] ${by === undefined ? "" : `${by}: `}${show(input)} ${outcome}`;
}
