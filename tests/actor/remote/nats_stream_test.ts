import assert from "node:assert/strict";
import { coreOf } from "../../../actor/actor_system.ts";
import { readPacket } from "../../../actor/remote/nats/packet.ts";
import { NatsStream } from "../../../actor/remote/nats/stream.ts";
import { errorCode } from "../../../actor/remote/transport/transport.ts";
import { TestKit } from "../../../testkit/mod.ts";

/** Two ends of a stream on a mock server, in virtual time. An end without a server has no subscription either. */
async function streams() {
  const kit = await TestKit.create({ ambient: false, time: "virtual", config: "test.strict = on" });
  const { clock } = coreOf(kit.system);
  const makeEnd = (name: "near" | "far") => {
    const end = {
      clock,
      chunkSize: 1,
      isConnected: true,
      /** Its process has died, and the server has yet to notice. */
      isDeaf: false,
      received: [] as number[],
      error: undefined as unknown,
      stream: undefined as unknown as NatsStream,
      forget() {},
      publish(_to: string, from: string, packet: Uint8Array) {
        if (!end.isConnected) return;
        clock.schedule(1, () => {
          const other = name === "near" ? far : near;
          if (!other.isConnected) end.stream.onUnroutable();
          else if (!other.isDeaf) other.stream.onPacket(readPacket(packet)!, from);
        });
      },
    };
    end.stream = new NatsStream(end, name, name === "near" ? "far" : "near", name === "near" ? "caller" : "callee");
    end.stream.handler = {
      data: (bytes) => end.received.push(...bytes),
      closed: (error) => end.error = errorCode(error),
    };
    return end;
  };
  const near = makeEnd("near"), far = makeEnd("far"), sleep = (time: string) => kit.system.scheduler.sleep(time);
  near.stream.write(Uint8Array.of(1));
  await sleep("2s");
  return { near, far, sleep, [Symbol.asyncDispose]: () => kit.close() };
}

Deno.test("a long outage of the server loses nothing, whichever end comes back first", async () => {
  for (const order of [["near", "far"], ["far", "near"]] as const) {
    await using both = await streams();
    const { near, far, sleep } = both;
    near.isConnected = far.isConnected = false;
    near.stream.write(Uint8Array.of(2, 3));
    await sleep("14s");
    for (const name of order) {
      both[name].isConnected = true;
      await sleep("1s");
    }
    assert.deepEqual([far.received, near.error, far.error], [[1, 2, 3], undefined, undefined]);
  }
});

Deno.test("bytes that found no subscriber, or were never sent, are known to be undelivered", async () => {
  await using both = await streams();
  const { near, far, sleep } = both;
  far.isConnected = false;
  near.stream.write(Uint8Array.of(2, 3));
  await sleep("1s");
  near.stream.write(Uint8Array.of(4));
  await sleep("8s");
  assert.equal(near.error, undefined);
  await sleep("2s");
  assert.deepEqual([near.error, near.stream.undelivered], ["EHOSTUNREACH", 3]);
});

Deno.test("bytes that the server did pass on are never called undelivered", async () => {
  await using both = await streams();
  const { near, far, sleep } = both;
  far.isDeaf = true;
  near.stream.write(Uint8Array.of(2, 3));
  await sleep("10ms");
  far.isConnected = false;
  near.stream.write(Uint8Array.of(4));
  await sleep("11s");
  assert.deepEqual([near.error, near.stream.undelivered], ["EHOSTUNREACH", 1]);
});
