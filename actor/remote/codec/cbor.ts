// This build of cbor-x has no eval, and does not look for its native add-on, which would take permissions.
import { Encoder, Tag } from "cbor-x/index-no-eval";

export { Tag };

/** Plain CBOR, without the library's own extensions. */
export const cbor: Encoder = new Encoder({
  useRecords: false,
  mapsAsObjects: true,
  variableMapSize: true,
  tagUint8Array: false,
});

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
} as const;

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
