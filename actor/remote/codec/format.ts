// Messages are a subset of CBOR (RFC 8949): definite lengths, integers of up to 32 bits, 64-bit floats, maps with
// string keys, and one tag.

/** CBOR's major types, shifted into the top three bits of an item's first byte. */
export const UNSIGNED = 0x00, NEGATIVE = 0x20, BYTES = 0x40, TEXT = 0x60, ARRAY = 0x80, MAP = 0xa0, TAG = 0xc0;

/** The first bytes of the other items in use. */
export const FALSE = 0xf4, TRUE = 0xf5, NULL = 0xf6, UNDEFINED = 0xf7, FLOAT64 = 0xfb;

/** The only tag on the wire. It marks an array that holds a `Special` and then that value's parts. */
export const SPECIAL_TAG = 0xa7a7;

/** The values that plain CBOR does not keep. */
export const Special = {
  ref: 0,
  instance: 1,
  error: 2,
  map: 3,
  set: 4,
  date: 5,
  bigint: 6,
  binary: 7,
  regExp: 8,
  url: 9,
  negativeZero: 10,
  oddString: 11,
  oddObject: 12,
  /** Bytes that move between threads outside the message. It never crosses a network. */
  transferred: 13,
} as const;

/** The hidden field that names the toolkit's class of an error. A node that lacks the class keeps the standard one. */
export const ERROR_CLASS_KEY = "troupe.class";

/** The error classes that every node has. */
export const STANDARD_ERRORS: readonly { prototype: Error }[] = [
  AggregateError,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
  Error,
];

/** The views of bytes that keep their class. */
export const BINARY_VIEWS: readonly (new (buffer: ArrayBuffer) => ArrayBufferView)[] = [
  Uint8Array,
  Uint8ClampedArray,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigUint64Array,
  BigInt64Array,
  DataView,
];

/** What stands for the two binary classes that are not in `BINARY_VIEWS`. */
export const ARRAY_BUFFER = -1, NODE_BUFFER = -2;
