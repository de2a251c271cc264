import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { frame, FrameReader } from "../../../actor/remote/frames.ts";
import { SendQueue } from "../../../actor/remote/link/send_queue.ts";

const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

/** The frames that a reader finds in `stream` when it comes in pieces of these sizes, and whether it gave up. */
function read(stream: Uint8Array, sizes: number[], limit: number) {
  const frames: [number, number[]][] = [];
  const reader = new FrameReader(limit, (kind, payload) => frames.push([kind, [...payload]]));
  try {
    for (let at = 0, turn = 0; at < stream.length;) {
      reader.push(stream.subarray(at, at += sizes[turn++ % sizes.length]));
    }
    return { frames, isRefused: false };
  } catch (error) {
    assert.match(String(error), /over the limit/);
    return { frames, isRefused: true };
  }
}

Deno.test("frames come out whole, however the stream is cut", async () => {
  const frames = fc.array(fc.tuple(fc.nat(255), fc.array(fc.nat(255), { maxLength: 60 })));
  await fc.assert(
    fc.property(frames, cuts, (frames, sizes) => {
      const stream = Buffer.concat(frames.map(([kind, payload]) => frame(kind, Uint8Array.from(payload))));
      assert.deepEqual(read(stream, sizes, 60), { frames, isRefused: false });
      assert.deepEqual(read(stream.subarray(0, -1), sizes, 60).frames, frames.slice(0, -1));
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("garbage is read the same way in any pieces, and never gives a frame over the limit", async () => {
  const garbage = fc.array(fc.oneof({ arbitrary: fc.constant(0), weight: 8 }, fc.nat(12), fc.nat(255)), { size: "+1" });
  await fc.assert(
    fc.property(garbage, cuts, (bytes, sizes) => {
      const whole = read(Uint8Array.from(bytes), [Infinity], 10);
      assert.deepEqual(read(Uint8Array.from(bytes), sizes, 10), whole);
      assert.ok(whole.frames.every(([, payload]) => payload.length <= 10));
    }),
    { seed: 1, numRuns: 2000 },
  );
});

Deno.test("a large frame is refused on its header alone", () => {
  assert.equal(read(Uint8Array.of(0xff, 0xff, 0xff, 0xff, 1), [1], 1000).isRefused, true);
});

Deno.test("a queue never writes over what was taken from it, and knows its size", () => {
  const queue = new SendQueue("ordinary"), taken: Uint8Array[] = [], expected: Uint8Array[] = [];
  const take = () => (taken.push(queue.peek()!.bytes), queue.shift());
  for (let index = 0; index < 300; index++) {
    const text = (index % 2 ? "é" : "abc").repeat(index * (index % 5));
    queue.addFrame(index % 256, text);
    expected.push(frame(index % 256, text));
    if (index % 7 === 0) take();
    assert.equal(queue.bytes, Buffer.concat(expected).length - Buffer.concat(taken).length);
  }
  while (queue.peek() !== undefined) take();
  assert.ok(Buffer.concat(taken).equals(Buffer.concat(expected)));
});
