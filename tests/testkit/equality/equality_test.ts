import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import * as fc from "fast-check";
import { Kill, PoisonPill, Terminated } from "../../../mod.ts";
import { diff } from "../../../testkit/equality/diff.ts";
import { isEqual } from "../../../testkit/equality/equality.ts";
import { openKit } from "../support.ts";

class Point {
  constructor(readonly x: number) {}
}
class Ping {}
class Token {
  #value: number;
  constructor(value: number) {
    this.#value = value;
  }
  is(value: number) {
    return this.#value === value;
  }
}
class Money extends Token {
  get isFree() {
    return this.is(0);
  }
}
class Version extends Token {
  equals(other: Version) {
    return this.is(1) === other.is(1);
  }
}

class Labelled extends Token {
  label = "same";
}
const amounts = new WeakMap<object, number>();
class Lowered {
  constructor(amount: number) {
    amounts.set(this, amount);
  }
  get amount() {
    return amounts.get(this);
  }
}

function ring(value: number) {
  const node: Record<string, unknown> = { value };
  node.next = new Set([node]);
  return node;
}

/** Each row makes a value from a number: the same number must give equal values, and another a different one. */
const KINDS: Record<string, (n: number) => unknown> = {
  "nested objects": (n) => ({ a: [{ b: n }] }),
  "symbol keys": (n) => ({ [Symbol.for("key")]: n }),
  "map values": (n) => new Map([["a", { n }]]),
  "object keys of a map": (n) => new Map([[{ n }, 1]]),
  "sets": (n) => new Set([{ n }, { n: 0 }]),
  "dates": (n) => new Date(n),
  "patterns": (n) => new RegExp(`${n}`),
  "bytes": (n) => new Uint8Array([n]),
  "buffers": (n) => new Uint8Array([n]).buffer,
  "errors": (n) => new TypeError(`${n}`),
  "causes": (n) => new Error("e", { cause: n }),
  "URLs": (n) => new URL(`file:///${n}`),
  "headers": (n) => new Headers({ a: `${n}` }),
  "Temporal values": (n) => Temporal.Duration.from({ days: n }),
  "class instances": (n) => new Point(n),
  "private state behind a getter": (n) => new Money(n),
  "private state behind equals": (n) => new Version(n),
  "private state in a WeakMap": (n) => new Lowered(n),
  "sparse arrays": (n) => new Array(n),
  "cycles": ring,
};

for (const [kind, make] of Object.entries(KINDS)) {
  Deno.test(`equality sees into ${kind}`, () => {
    assert.equal(isEqual([make(1)], [make(1)]), true);
    assert.equal(isEqual([make(1)], [make(0)]), false);
    assert.equal(isEqual([make(0)], [make(1)]), false);
  });
}

Deno.test("equality is strict", () => {
  const pairs = [[1, "1"], [0, -0], [{ x: 1 }, new Point(1)], [{}, { a: undefined }], [[], {}], [PoisonPill, Kill]];
  for (const [a, b] of [...pairs, [() => 1, () => 1], [Promise.resolve(1), Promise.resolve(1)]]) {
    assert.equal(isEqual(a, b), false, Deno.inspect(a));
  }
  assert(isEqual(NaN, NaN) && isEqual(new Ping(), new Ping()) && isEqual(new Set([1, 2]), new Set([2, 1])));
});

Deno.test("objects that show none of their private state are equal only to themselves", () => {
  const token = new Token(1);
  assert(isEqual({ token }, { token }));
  assert.equal(isEqual(token, new Token(2)), false);
  assert.match(diff(token, new Token(2)), /Its state is private/);
});

Deno.test("private state is noticed beside public fields, beside comments and in iterators", () => {
  // JavaScript keeps its comments, and needs no semicolons.
  const classes = ["/* a */ #n;", "\n#n // a\n"].map((field) =>
    eval(`(class { ${field} constructor(n) { this.#n = n } })`)
  );
  const generate = function* (n: number) {
    yield n;
  };
  const makers = [
    ...[Labelled, ...classes].map((Kind) => (n: number) => new Kind(n)),
    generate,
    (n: number) => [n].values(),
  ];
  for (const make of makers) assert.match(diff(make(1), make(2)), /Its state is private/);
});

Deno.test("refs are compared by identity at any depth, also across systems", async () => {
  await using one = await openKit();
  await using two = await openKit();
  assert.equal(`${one.ref}`, `${two.ref}`);
  const wrap = (ref: typeof one.ref) => new Map([[1, new Set([{ end: new Terminated(ref) }])]]);
  assert(isEqual(wrap(one.ref), wrap(one.ref)));
  assert.equal(isEqual(wrap(one.ref), wrap(two.ref)), false);
  assert.match(diff({ to: one.ref }, { to: two.ref }), /They are different actors/);
});

Deno.test("on plain data, equality agrees with the runtime's", async () => {
  const values = [fc.constantFrom(0, 1, "a", null, undefined)];
  const data = fc.anything({
    values,
    key: fc.constantFrom("a", "b"),
    maxDepth: 2,
    maxKeys: 2,
    withMap: true,
    withSet: true,
  });
  const agrees = (a: unknown, b: unknown) =>
    isEqual(a, b) === isDeepStrictEqual(a, b) && isEqual(a, structuredClone(a));
  await fc.assert(fc.property(data, data, agrees), { seed: 1, numRuns: 500 });
});

Deno.test("a diff is bounded, and goes to the place where long texts part", () => {
  const long = "x".repeat(10_000);
  assert.match(diff(`${long}a`, `${long}b`), /- …"x{40}a"\n {2}\+ …"x{40}b"/);
  const many = diff(Array(5000).fill(1), Array(5000).fill(2));
  assert(many.length < 1000 && many.endsWith("(and more)"));
});
