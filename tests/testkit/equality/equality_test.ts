import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { runInNewContext } from "node:vm";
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

class Refused extends Error {
  #status: number;
  constructor(status: number) {
    super("refused");
    this.#status = status;
  }
  status() {
    return this.#status;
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
  "hidden fields of errors": (n) => Object.defineProperty(new Error("e"), "code", { value: n }),
  "symbol keys beside private state": (n) => Object.assign(new Money(1), { [Symbol.for("key")]: n }),
  "values nested 5,000 deep": (n) => Array.from({ length: 5000 }).reduce((inner) => ({ inner: [inner] }), n),
  "sets nested 2,000 deep": (n) => Array.from({ length: 2000 }).reduce((inner) => new Set([inner]), n),
  "parts that are shared 2^100 times": (n) => Array.from({ length: 100 }).reduce((part) => [part, part], n),
  "errors with private state behind a method": (n) => new Refused(n),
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

Deno.test("a diff of a deep value is short, and endless nesting is refused", () => {
  const deep = KINDS["values nested 5,000 deep"];
  assert(diff(deep(1), deep(2)).length < 400);
  class Endless extends Token {
    get next() {
      return new Endless(1);
    }
  }
  assert.throws(() => isEqual(new Endless(1), new Endless(1)), /nested more than 100000 deep/);
});

Deno.test("a subset does not find a field that the value lacks", () => {
  const matches = (subset: object, value: object) => isEqual({ at: subset }, { at: value }, { subset: true });
  assert.equal(matches({ id: undefined }, { type: "refused" }), false);
  assert(matches({ id: undefined }, { id: undefined }) && matches({ isFree: true }, new Money(0)));
});

Deno.test("an entry of a set must match in full, although the same pair matched as a subset", () => {
  const part = { a: 1 }, whole = { a: 1, b: 2 };
  assert.equal(
    isEqual({ one: part, all: new Set([part]) }, { one: whole, all: new Set([whole]) }, { subset: true }),
    false,
  );
});

Deno.test("private fields count in subclasses of built-in classes", () => {
  for (const Base of [Error, TypeError, Array, Map, Set, Date, Uint8Array]) {
    const Kind = class extends (Base as new (value?: number) => object) {
      #n: number;
      constructor(n: number) {
        super(Base === Date ? 0 : undefined);
        this.#n = n;
      }
      read() {
        return this.#n;
      }
    };
    const Shown = class extends Kind {
      get n() {
        return this.read();
      }
    };
    assert.equal(isEqual(new Kind(1), new Kind(2)), false, Base.name);
    assert.deepEqual([isEqual(new Shown(1), new Shown(1)), isEqual(new Shown(1), new Shown(2))], [true, false]);
  }
});

Deno.test("a #word in a string or a comment is no private field", () => {
  const Posted = eval("(class { id = 1; /*\n#todo\n*/ text() { return `Post\n#news\n` + '; #tag;' } })");
  assert(isEqual(new Posted(), new Posted()));
});

Deno.test("under test.strict, each private field must be shown in full", () => {
  const strict = { isOn: true, warn() {} };
  const isComparable = (members: string) => {
    const Kind = eval(`(class { #a = [1]; #b = 2; get b() { return this.#b } ${members} })`);
    return isEqual(new Kind(), new Kind(), { strict });
  };
  const full = [
    "get a() { return this.#a; }",
    "get a() { return [...this.#a] }",
    "get a() { return new Set(this.#a) }",
    "toJSON() { return this.a() } a() { return this.#a }",
    "*[Symbol.iterator]() { yield* this.#a }",
    "equals(other) { return this.#a[0] === other.#a[0] }",
  ];
  const partial = [
    "a() { return this.#a }",
    ...[".length", "[0]", " > 0"].map((rest) => `get a() { return this.#a${rest} }`),
  ];
  assert.deepEqual(full.filter((members) => !isComparable(members)), []);
  assert.deepEqual(partial.filter(isComparable), []);
  for (const kind of ["URLs", "headers", "Temporal values", "private state in a WeakMap"]) {
    assert(isEqual(KINDS[kind](1), KINDS[kind](1), { strict }), kind);
  }
});

Deno.test("built-in values of another realm are compared by content", () => {
  const sources = [
    "({ n: N })",
    "[N]",
    "new Map([[1, N]])",
    "new Set([N])",
    "new Date(N)",
    "/N/",
    "Uint8Array.of(N)",
    "new TypeError('N')",
  ];
  for (const source of sources) {
    const [one, two] = ["1", "2"].map((n) => runInNewContext(source.replace("N", n))),
      own = eval(source.replace("N", "1"));
    assert.deepEqual([isEqual(own, one), isEqual(one, own), isEqual(own, two), isEqual(two, own)], [
      true,
      true,
      false,
      false,
    ], source);
  }
  assert(isEqual(runInNewContext("({ n: 1 })"), { n: 1, more: 2 }, { subset: true }));
  assert.equal(isEqual(new TypeError("a"), runInNewContext("new RangeError('a')")), false);
});
