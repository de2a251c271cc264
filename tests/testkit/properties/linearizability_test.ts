import assert from "node:assert/strict";
import * as fc from "fast-check";
import { isLinearizable, type Operation } from "../../../testkit/mod.ts";
import { findViolation } from "../../../testkit/properties/linearizability.ts";
import { register, type RegisterInput } from "./register.ts";

const read = (output: unknown, start: number, end?: number) => ({ input: { op: "read" as const }, output, start, end });
const write = (value: number, start: number, end?: number) => ({
  input: { op: "write" as const, value },
  output: true,
  start,
  end,
});

/** Tries every order. */
function byBruteForce(operations: Operation<RegisterInput>[], state = register.initial): boolean {
  if (operations.every(({ end }) => end === undefined)) return true;
  return operations.some((next) => {
    const rest = operations.filter((other) => other !== next), result = register.step(state, next.input);
    if (rest.some(({ end }) => end !== undefined && end < next.start)) return false;
    return (next.end === undefined || result.output === next.output) && byBruteForce(rest, result.state);
  });
}

Deno.test("the checker agrees with trying every order", async () => {
  const value = fc.constantFrom(1, 2), time = fc.nat(6);
  const call = fc.oneof(
    fc.record({ input: fc.constant({ op: "read" }), output: fc.constantFrom(null, 1, 2) }),
    fc.record({ input: fc.record({ op: fc.constant("write"), value }), output: fc.constant(true) }),
    fc.record({ input: fc.record({ op: fc.constant("cas"), from: value, to: value }), output: fc.boolean() }),
  );
  const operation = fc.tuple(call, time, fc.option(time, { nil: undefined, freq: 3 }))
    .map(([call, start, length]) => ({ ...call, start, end: length === undefined ? undefined : start + length }));
  const verdicts = [...await fc.sample(fc.array(operation, { minLength: 3, maxLength: 7 }), { seed: 1, numRuns: 3000 })]
    .map(
      (sample) => {
        const operations = sample as Operation<RegisterInput>[], expected = byBruteForce(operations);
        assert.equal(isLinearizable(register, operations), expected, JSON.stringify(operations));
        // With so small a budget for the first search, the second one decides.
        try {
          assert.equal(isLinearizable(register, operations, { budget: 60 }), expected, JSON.stringify(operations));
        } catch (error) {
          if (!(error instanceof RangeError)) throw error;
        }
        return expected;
      },
    );
  assert(verdicts.filter(Boolean).length > 500 && verdicts.filter((verdict) => !verdict).length > 500);
});

Deno.test("an unknown outcome may take effect late or never, but only once and not before its start", () => {
  assert(isLinearizable(register, [write(1, 0), read(null, 5, 6), read(1, 7, 8)]));
  assert(isLinearizable(register, [write(1, 0), read(null, 5, 6)]));
  assert(!isLinearizable(register, [write(1, 0), read(1, 1, 2), write(2, 3, 4), read(1, 5, 6)]));
  assert(!isLinearizable(register, [read(1, 0, 1), write(1, 2)]));
});

const list = {
  initial: [] as number[],
  step: (state: number[], input: number | "get") =>
    input === "get" ? { state, output: state } : { state: [...state, input], output: undefined },
};

Deno.test("states and outputs are compared by content, and a key splits a history", () => {
  const adds = [1, 2, 3].map((input) => ({ input, start: 0, end: 1 }));
  assert(isLinearizable(list, [...adds, { input: "get", output: [3, 1, 2], start: 2, end: 3 }]));
  assert(!isLinearizable(list, [...adds, { input: "get", output: [3, 1], start: 2, end: 3 }]));
  const on = (key: string, operation: Operation<RegisterInput>) => ({
    ...operation,
    input: { ...operation.input, key },
  });
  const store = { ...register, key: (input: RegisterInput & { key: string }) => [input.key] };
  assert(isLinearizable(store, [on("a", write(1, 0, 1)), on("b", read(null, 2, 3)), on("a", read(1, 4, 5))]));
  assert(!isLinearizable(store, [on("a", write(1, 0, 1)), on("b", read(1, 2, 3))]));
});

Deno.test("states that differ only deep inside are told apart", () => {
  const deep = {
    initial: [[[[[[0]]]]]],
    step: (state: unknown[], n: number) => ({ state: [[[[[[n]]]]]], output: state }),
  };
  const swaps = (seen: number) =>
    [0, 1].map((n) => ({ input: n + 1, output: [[[[[[n && seen]]]]]], start: 2 * n, end: 2 * n + 1 }));
  assert.deepEqual([isLinearizable(deep, swaps(1)), isLinearizable(deep, swaps(0))], [true, false]);
});

Deno.test("long histories, and wide ones of like operations, are decided", () => {
  const long = Array.from(
    { length: 20_000 },
    (_, n) => n % 2 ? read(n - 1, 2 * n, 2 * n + 1) : write(n, 2 * n, 2 * n + 1),
  );
  assert(isLinearizable(register, long));
  const wide = Array.from({ length: 200 }, (_, n) => n % 2 ? read(null, 0, 9) : write(1, 0));
  assert(!isLinearizable(register, [...wide, read(2, 10, 11)]));
});

Deno.test("past its budget the checker says that it could not decide", () => {
  const adds = Array.from({ length: 12 }, (_, input) => ({ input, start: 0, end: 1 }));
  const history = [...adds, { input: "get" as const, output: [], start: 2, end: 3 }];
  assert.throws(() => isLinearizable(list, history, { budget: 5000 }), /^RangeError: Could not decide.* 5000 steps/);
});

Deno.test("a violation shows the operations that cannot be ordered", () => {
  assert.equal(
    findViolation(register, [write(1, 0, 1), write(2, 2, 3), { ...read(1, 4, 5), by: "client" }, write(3, 4)], {}),
    `No order of the 4 operations fits the model.

The longest order that fits:
  [0..1] { op: 'write', value: 1 } returned true
  [2..3] { op: 'write', value: 2 } returned true

With the state 2, one of these must come next, and none can:
  [4..5] client: { op: 'read' } returned 1, but the model returns 2

These may have taken effect, which does not help:
  [4..] { op: 'write', value: 3 } has an unknown outcome`,
  );
});

Deno.test("a wrong model, operation or option is refused", () => {
  const check = isLinearizable as (...args: unknown[]) => boolean, one = [read(null, 0, 1)];
  const mutating = { initial: [], step: (state: unknown[]) => ({ state: (state.push(1), [...state]), output: null }) };
  assert.throws(() => check({ step() {} }, one), /as a model/);
  assert.throws(() => check({ initial: 0, step: () => 1 }, one), /return \{ state, output \}/);
  assert.throws(() => check(mutating, one), /changed the state in place/);
  assert.throws(() => check(register, {}), /pass an array/);
  assert.throws(() => check(register, [...one, read(null, 2, 1)]), /operation 1.*not before its start/);
  assert.throws(() => check(register, [{ input: 1 }]), /its start must be a number/);
  assert.throws(() => check(register, [{ start: 1 }]), /no input/);
  assert.throws(() => check(register, one, { budgt: 1 }), /did you mean budget/);
  assert.throws(() => check(register, one, { budget: 0 }), /whole number/);
});
