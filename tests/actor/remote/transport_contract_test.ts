import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { PortTransport } from "../../../actor/remote/transport/port.ts";
import { type Connection, type ConnectionHandler, errorCode } from "../../../actor/remote/transport/transport.ts";
import { expected, type Network, onEveryTransport, range } from "./networks.ts";

const host = "127.0.0.1";

/** Records what one end of a connection is told. */
class End implements ConnectionHandler {
  connection!: Connection;
  readonly chunks: Uint8Array[] = [];
  readonly #spoke = Promise.withResolvers<void>();
  readonly #ended = Promise.withResolvers<Error | undefined>();
  closings = 0;

  get spoke() {
    return expected("data", this.#spoke.promise);
  }

  get ended() {
    return expected("the connection to end", this.#ended.promise);
  }

  data(bytes: Uint8Array) {
    assert.equal(this.closings, 0);
    this.chunks.push(bytes);
    this.#spoke.resolve();
  }

  closed(error?: Error) {
    this.closings++;
    this.#ended.resolve(error);
  }

  get bytes() {
    return Buffer.concat(this.chunks);
  }
}

/** An established connection, over which the byte 1 has gone from `near` to `far`. */
async function connected(network: Network) {
  const server = await network.transport(), client = await network.transport();
  const near = new End(), far = new End();
  const port = await server.listen({ host, port: 0 }, (connection) => (far.connection = connection, far));
  near.connection = client.connect({ host, port }, near);
  near.connection.write(Uint8Array.of(1));
  await far.spoke;
  return { server, client, port, near, far };
}

onEveryTransport("bytes arrive in order both ways, all before a close", async (network) => {
  const { near, far } = await connected(network);
  far.connection.write(Uint8Array.of(7));
  await near.spoke;
  const parts = [...range(3000).map((n) => Buffer.from(`${n},`)), Buffer.alloc(5_000_000, "abcdefg"), Buffer.from("z")];
  for (const part of parts) near.connection.write(part);
  near.connection.close();
  near.connection.write(Buffer.from("too late"));
  assert.deepEqual([await near.ended, await far.ended], [undefined, undefined]);
  assert.ok(far.bytes.equals(Buffer.concat([Buffer.of(1), ...parts])));
  assert.deepEqual([...near.bytes], [7]);
  assert.deepEqual([near.closings, far.closings, near.connection.buffered], [1, 1, 0]);
});

onEveryTransport("buffered counts what has not left", async (network) => {
  const { near, client } = await connected(network);
  for (let count = 0; count < 32; count++) near.connection.write(new Uint8Array(1 << 20));
  if (client instanceof PortTransport) assert.equal(near.connection.buffered, 0, "a port takes every write at once");
  else assert.ok(near.connection.buffered > 1 << 20);
});

onEveryTransport("an abort is a reset for the other side", async (network) => {
  const { near, far } = await connected(network);
  far.connection.abort();
  assert.equal(far.closings, 0, "the handler is not called from within abort");
  far.connection.abort();
  assert.equal(await far.ended, undefined);
  assert.equal(errorCode(await near.ended), "ECONNRESET");
  assert.deepEqual([near.closings, far.closings], [1, 1]);
});

onEveryTransport("an abort while connecting ends the attempt", async (network) => {
  const { client, port } = await connected(network);
  const end = new End();
  client.connect({ host, port }, end).abort();
  assert.equal(await end.ended, undefined);
});

onEveryTransport("closing a transport resets its connections and refuses new ones", async (network) => {
  const { server, client, port, near, far } = await connected(network);
  await server.close();
  await server.close();
  await far.ended;
  assert.equal(errorCode(await near.ended), "ECONNRESET");
  const late = new End();
  client.connect({ host, port }, late).write(Uint8Array.of(1));
  assert.match(String(errorCode(await late.ended)), /ECONNREFUSED|EHOSTUNREACH/);
});

onEveryTransport("a port has one listener", async (network) => {
  const { client, port } = await connected(network);
  await assert.rejects(client.listen({ host, port }, () => new End()), new RegExp(`Cannot listen on ${host}:${port}`));
});
