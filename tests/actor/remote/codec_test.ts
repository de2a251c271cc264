import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { runInNewContext } from "node:vm";
import { decodeMessage, encodeMessage } from "../../../actor/remote/codec/codec.ts";
import { Special } from "../../../actor/remote/codec/format.ts";
import type { CodecOptions } from "../../../actor/remote/codec/options.ts";
import { ActorPath, Address, AskTimeoutError, Failure, Kill, PoisonPill, registerMessageClass } from "../../../mod.ts";

const options: CodecOptions = {
  maxFrameSize: 1 << 20,
  maxNesting: 20,
  refs: { textOf: () => assert.fail("no refs here"), resolve: () => assert.fail("no refs here") },
};
const encode = (message: unknown) => encodeMessage(message, options).slice();
const decode = (bytes: Uint8Array) => decodeMessage(new Uint8Array(bytes), options);
const copy = <T>(message: T) => decode(encode(message)) as T;
const special = (...parts: unknown[]) => Uint8Array.of(0xd9, 0xa7, 0xa7, ...encode(parts));
const nest = (depth: number, wrap: (inner: unknown) => unknown): unknown => depth ? wrap(nest(depth - 1, wrap)) : 1;

class Order {
  constructor(readonly id: number, readonly lines: unknown[] = []) {}
}
class Money {
  #cents: bigint;
  constructor(cents: bigint) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}
class OutOfStock extends RangeError {
  override name = "OutOfStock";
  item = "bolt";
}
registerMessageClass(Order, { name: "codec.Order" });
registerMessageClass(Money, { encode: (money) => money.cents, decode: (cents) => new Money(cents) });
registerMessageClass(OutOfStock);

Deno.test("any plain value comes back equal", async () => {
  const anything = fc.anything({
    maxDepth: 4,
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withNullPrototype: true,
    stringUnit: "binary",
  });
  await fc.assert(fc.property(anything, (value) => assert.deepEqual(copy([value]), [value])), {
    seed: 1,
    numRuns: 500,
  });
});

Deno.test("awkward values come back exactly", () => {
  const values = [
    [-0, NaN, -Infinity, 2 ** 53, -(2 ** 32), -(2 ** 31) - 1, 0.1, -(10n ** 40n), 0n, undefined, null, false],
    ["\ud800", "a\udc00".repeat(50), "\ufeff", `\ufeff${"x".repeat(100)}`, "😀".repeat(100), ""],
    [JSON.parse('{"__proto__":{"admin":true}}'), { constructor: 1, toJSON: 2, "\ud800": 3 }, { value: 1, tag: 27 }],
    [
      Buffer.from("abc"),
      new Float64Array([1.5, 2, 3]).subarray(1),
      new ArrayBuffer(3),
      new DataView(new ArrayBuffer(2)),
    ],
    [/a+/giu, new URL("troupe://x/y?z"), new Address("s", "::1", 1), ActorPath.parse("troupe://s/user/a")],
  ];
  assert.deepEqual(copy(values), values);
  assert.ok(Number.isNaN(copy(new Date(NaN)).getTime()));
  assert.equal(copy(PoisonPill), PoisonPill);
  assert.equal(copy(Kill), Kill);
});

Deno.test("registered classes keep their class", () => {
  const order = new Order(1, [new Order(2)]);
  assert.deepEqual(copy(order), order);
  assert.equal(copy({ price: new Money(5n) }).price.cents, 5n);
});

Deno.test("errors keep their class or name, stack, cause and fields", () => {
  const error = new AggregateError([new OutOfStock("none"), new AskTimeoutError("late")], "both", { cause: 7 });
  const arrived = copy(new Failure(error)).cause as AggregateError;
  assert.deepEqual(arrived, error);
  assert.equal(arrived.stack, error.stack);
  assert.ok(arrived.errors[0] instanceof OutOfStock && arrived.errors[1] instanceof AskTimeoutError);
  const unknown = copy(Object.assign(new (class extends TypeError {})("odd"), { name: "Odd", code: 5 }));
  assert.deepEqual([unknown.constructor, unknown.name, unknown.message, unknown.code], [TypeError, "Odd", "odd", 5]);
  assert.equal(copy(new DOMException("stop", "AbortError")).name, "AbortError");
});

Deno.test("an error crosses without the fields that cannot", () => {
  const socket = { close() {} }, loop: Record<string, unknown> = {};
  loop.self = loop;
  const error = Object.assign(new Error("refused", { cause: socket }), {
    code: 7,
    socket,
    loop,
    big: "x".repeat(1 << 21),
  });
  Object.assign(error, { self: error, twice: [error, error], inner: Object.assign(new RangeError("in"), { socket }) });
  const { error: arrived, after } = copy({ error, after: "kept" });
  assert.deepEqual({ ...arrived }, { code: 7, inner: new RangeError("in") });
  assert.deepEqual([arrived.message, arrived.stack, "cause" in arrived, after], [
    "refused",
    error.stack,
    false,
    "kept",
  ]);
});

Deno.test("errors that share errors many times over are refused or cut short, in bounded work", () => {
  const shared = nest(9, (inner) => new AggregateError(new Array(10).fill(inner)));
  let reads = 0;
  Object.defineProperty(shared, "probe", { enumerable: true, get: () => ++reads });
  try {
    assert.ok(encode(shared).length <= options.maxFrameSize);
  } catch (error) {
    assert.match(String(error), /larger than/);
  }
  assert.ok(reads <= 1);
});

Deno.test("a getter may itself send a message", () => {
  const message = {
    before: "a",
    get during() {
      return copy("inner".repeat(10));
    },
  };
  assert.deepEqual(copy(message), { before: "a", during: "inner".repeat(10) });
});

Deno.test("plain data from another realm is plain data", () => {
  assert.deepEqual(copy(runInNewContext("({ list: [1, { a: 2 }] })")), { list: [1, { a: 2 }] });
  assert.throws(() => encode(runInNewContext("new (class List extends Array {})()")), /an instance of List/);
});

Deno.test("a __proto__ key from a peer is an ordinary field", () => {
  const arrived = decode(Uint8Array.of(0xa1, ...encode("__proto__"), ...encode({ admin: true })));
  assert.deepEqual([Object.getPrototypeOf(arrived), Object.keys(arrived as object)], [Object.prototype, ["__proto__"]]);
});

Deno.test("what cannot be sent is named by its field", () => {
  const loop = { list: [{}] };
  loop.list[0] = { back: loop.list };
  const cases: [unknown, string][] = [
    [() => {}, "message is a function"],
    [{ a: [1, { "b c": Symbol() }] }, 'message.a[1]["b c"] is a symbol'],
    [new Order(1, [Promise.resolve()]), "message.lines[0] is a Promise: await it first"],
    [new Map([[1, new Set([1, () => {}])]]), "message.values()[0][1] is a function"],
    [{ o: new (class Rush extends Order {})(1) }, "message.o is an instance of Rush, which has not been passed to"],
    [{ w: new WeakMap() }, "message.w is an instance of WeakMap"],
    [loop, "message.list[0].back is a circular reference to message.list"],
    [[new Proxy({}, { ownKeys: () => assert.fail("no") })], "message[0] could not be read: no"],
  ];
  for (const [message, expected] of cases) {
    assert.throws(
      () => encode(message),
      (error: Error) => (assert.equal(error.message.slice(0, expected.length), expected), true),
    );
  }
});

Deno.test("both sides draw the limit of nesting at the same depth", () => {
  const lenient = { ...options, maxNesting: 100 };
  for (const wrap of [(x: unknown) => [x], (x: unknown) => ({ x }), (x: unknown) => new Map([[x, 1]])]) {
    assert.deepEqual(copy(nest(20, wrap)), nest(20, wrap));
    assert.throws(() => encode(nest(21, wrap)), /nested more than 20 levels deep \(remote.max-nesting\)/);
    assert.throws(() => decode(encodeMessage(nest(21, wrap), lenient)), /nested more than 20 levels/);
  }
  assert.throws(() => decode(new Uint8Array(1_000_000).fill(0x81)), /nested more than 20 levels/);
});

Deno.test("a message that would grow past the limit is refused before it is built", () => {
  const shared = nest(18, (inner) => new Array(10).fill(inner));
  for (const message of [shared, new Array(2 ** 31), new Uint8Array(1 << 21)]) {
    assert.throws(() => encode(message), /^TypeError: message is larger than 1048576 bytes/);
  }
});

Deno.test("the decoder takes nothing but this protocol's encoding", () => {
  const foreign = [
    Uint8Array.of(0xd8, 27, ...encode(["RegExp", "a"])),
    Uint8Array.of(0xd9, 0xa7, 0xa7, 1),
    Uint8Array.of(0xa1, 1, 1),
    Uint8Array.of(0x1b, 0, 0, 0, 0, 0, 0, 0, 1),
    Uint8Array.of(0x65, 0x61),
    Uint8Array.of(0x9f, 1, 0xff),
    Uint8Array.of(0x9a, 0xff, 0xff, 0xff, 0xff),
    Uint8Array.of(1, 2),
    Uint8Array.of(),
  ];
  for (const bytes of foreign) assert.throws(() => decode(bytes), /not in this protocol's encoding/);
  assert.throws(() => decode(special(Special.instance, "Function", {})), /"Function", which has not been passed/);
  assert.throws(() => decode(special(Special.binary, "constructor", new Uint8Array(1))), /malformed/);
  assert.throws(() => decode(special(Special.transferred, 0, 0)), /malformed/);
  assert.throws(() => decode(special(Special.error, "codec.Order")), /malformed/);
  assert.throws(() => decode(encode(null)), /it is null/);
});

Deno.test("damaged bytes give a value or an error, and leave the decoder sound", async () => {
  const sample = { order: new Order(1, [new Set(["a"])]), at: new Date(1), n: 5n, bytes: new Uint16Array(2) };
  const valid = encode(sample);
  const edits = fc.array(fc.tuple(fc.nat(valid.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 });
  let refused = 0;
  await fc.assert(
    fc.property(edits, (edits) => {
      const bytes = new Uint8Array(valid);
      for (const [at, byte] of edits) bytes[at] = byte;
      try {
        decode(bytes);
      } catch (error) {
        assert.ok(error instanceof Error);
        refused++;
      }
      assert.deepEqual(decode(valid), sample);
    }),
    { seed: 1, numRuns: 2000 },
  );
  assert.ok(refused > 1000);
  assert.deepEqual(Object.keys(Object.prototype), []);
});

Deno.test("a registration that cannot work is refused", () => {
  assert.throws(() => registerMessageClass(class Other {}, { name: "codec.Order" }), /another class has that name/);
  assert.throws(() => registerMessageClass(class Bag extends Map {}), /extends Map, so pass encode and decode/);
  assert.throws(() => registerMessageClass(class Half {}, { encode: () => 1 }), /both encode and decode/);
  assert.throws(() => registerMessageClass(class {}), /it has no name/);
  assert.throws(() => registerMessageClass(new Order(1) as never), /pass the class itself/);
});
