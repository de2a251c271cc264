import { errors, type Msg, type NatsConnection, type Subscription } from "@nats-io/transport-node";
import type { Cancellable, Clock } from "../../runtime/clock.ts";
import { type Random, randomInteger } from "../../runtime/random.ts";
import type { SystemCore } from "../../system/system_core.ts";
import type { Acceptor, Connection, ConnectionHandler, Endpoint, Transport } from "../transport/transport.ts";
import { connectClient, type NatsClient } from "./client.ts";
import { natsConnections } from "./connections.ts";
import { readSubjectPrefix } from "./options.ts";
import { HEADER_SIZE, Kind, readPacket, writePacket } from "./packet.ts";
import { NatsStream, type StreamHost } from "./stream.ts";
import { endpointSubject, isPlainSubject } from "./subjects.ts";

const LARGEST_CHUNK = 128 * 1024;
const NO_RESPONDERS = 503;
/** How long to wait for an answer through the server, in ms. */
const SERVER_TIMEOUT = 1000;
const RESUBSCRIBE_WAIT = 1000;
const MOST_PORTS_TRIED = 20;

/**
 * Connections as pairs of subjects. A listener has `prefix.at.host.port.*`, so that its successor at that address
 * resets the connections that were left; the ends that call out are under `prefix.from.id.*`.
 */
class NatsTransport implements Transport, StreamHost {
  readonly clock: Clock;
  readonly #client: NatsClient;
  readonly #connection: NatsConnection;
  readonly #random: Random;
  readonly #prefix: string;
  readonly #id: string;
  /** By their own subject. */
  readonly #streams = new Map<string, NatsStream>();
  /** By the caller's subject, since it repeats its `open` until that is answered. */
  readonly #accepted = new Map<string, NatsStream>();
  #ends = 0;
  #closing: Promise<void> | undefined;

  constructor(client: NatsClient, prefix: string, { clock, random }: SystemCore) {
    this.#client = client;
    this.#connection = client.connection;
    this.clock = clock;
    this.#random = random;
    this.#prefix = prefix;
    this.#id = randomInteger(random, 2 ** 52).toString(36);
    this.#subscribe(`${prefix}.from.${this.#id}.*`, (message) => this.#onMessage(message));
  }

  get isConnected(): boolean {
    return this.#client.isConnected;
  }

  get chunkSize(): number {
    return Math.min(LARGEST_CHUNK, (this.#connection.info?.max_payload ?? Infinity) - HEADER_SIZE);
  }

  async listen({ host, port }: Endpoint, accept: Acceptor): Promise<number> {
    for (let tries = port === 0 ? MOST_PORTS_TRIED : 1; tries > 0; tries--) {
      const chosen = port === 0 ? 1 + randomInteger(this.#random, 65535) : port;
      const base = endpointSubject(this.#prefix, { host, port: chosen });
      let listener: { base: string; accept: Acceptor } | undefined = undefined;
      // Subscribing comes first, so that two nodes which ask at the same moment hear each other.
      const unsubscribe = this.#subscribe(`${base}.*`, (message) => this.#onMessage(message, listener));
      if (await this.#isFree(base)) {
        listener = { base, accept };
        return chosen;
      }
      unsubscribe();
    }
    throw new Error(`Cannot listen on ${host}:${port}: another node on NATS has that address`);
  }

  connect(endpoint: Endpoint, handler: ConnectionHandler): Connection {
    const own = `${this.#prefix}.from.${this.#id}.${++this.#ends}`;
    const stream = new NatsStream(this, own, `${endpointSubject(this.#prefix, endpoint)}.open`, "caller");
    stream.handler = handler;
    this.#streams.set(own, stream);
    if (this.#closing !== undefined) stream.abort(new Error("the transport is closed"));
    return stream;
  }

  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  publish(to: string, from: string | undefined, packet: Uint8Array): void {
    try {
      this.#connection.publish(to, packet, { reply: from });
    } catch (error) {
      // The client is closed, or has moved to a server with a smaller max_payload.
      Promise.resolve().then(() => this.#streams.get(from!)?.abort(error as Error));
    }
  }

  forget(stream: NatsStream): void {
    this.#streams.delete(stream.subject);
    this.#accepted.delete(stream.other);
  }

  /** A subscriber that does not answer is no live node: it is a wildcard, or a crashed machine's stale subscription. */
  async #isFree(base: string): Promise<boolean> {
    try {
      await this.#connection.request(`${base}.open`, writePacket(Kind.claim), { timeout: SERVER_TIMEOUT });
      return false;
    } catch (cause) {
      if (cause instanceof errors.TimeoutError) return true;
      if (cause instanceof errors.RequestError && cause.isNoResponders()) return true;
      throw new Error(`Cannot listen on the NATS subject ${base}: ${(cause as Error).message}`, { cause });
    }
  }

  /** A subscription that the server revokes is made again until it is allowed. Returns what ends it. */
  #subscribe(subject: string, onMessage: (message: Msg) => void): () => void {
    let subscription: Subscription, retry: Cancellable | undefined;
    const subscribe = (): void => {
      if (this.#closing !== undefined || this.#connection.isClosed()) return;
      subscription = this.#connection.subscribe(subject, {
        callback: (error, message) => {
          if (error === null) onMessage(message);
          else retry = this.clock.schedule(RESUBSCRIBE_WAIT, subscribe); // the error is logged from the client's status
        },
      });
    };
    subscribe();
    return () => {
      retry?.cancel();
      subscription?.unsubscribe();
    };
  }

  #onMessage(message: Msg, listener?: { base: string; accept: Acceptor }): void {
    if (this.#closing !== undefined) return;
    const { subject, reply = "", data } = message;
    const stream = this.#streams.get(subject) ?? this.#accepted.get(reply);
    if (data.length === 0 && message.headers?.code === NO_RESPONDERS) return stream?.onUnroutable();
    const packet = readPacket(data);
    if (packet === undefined) return;
    // Answers go only to this network's own subjects, whatever a message names.
    if (reply !== stream?.other && !(reply.startsWith(`${this.#prefix}.`) && isPlainSubject(reply))) return;
    if (stream !== undefined) stream.onPacket(packet, reply);
    else if (packet.kind === Kind.claim) this.publish(reply, undefined, writePacket(Kind.ack));
    else if (packet.kind === Kind.open) {
      if (listener !== undefined) this.#accept(listener.base, reply, listener.accept);
    } else if (packet.kind !== Kind.reset) this.publish(reply, subject, writePacket(Kind.reset));
  }

  #accept(base: string, caller: string, accept: Acceptor): void {
    const stream = new NatsStream(this, `${base}.${this.#id}-${++this.#ends}`, caller, "callee");
    this.#streams.set(stream.subject, stream);
    this.#accepted.set(caller, stream);
    stream.handler = accept(stream);
  }

  async #close(): Promise<void> {
    const hadStreams = this.#streams.size > 0;
    for (const stream of this.#streams.values()) stream.abort();
    // Flush the resets, so that peers need not time out. Give up if the server is unreachable.
    await new Promise<unknown>((resolve) => {
      if (!hadStreams || !this.isConnected) return resolve(undefined);
      const timer = this.clock.schedule(SERVER_TIMEOUT, () => resolve(undefined));
      const done = (): void => resolve(timer.cancel());
      this.#connection.flush().then(done, done);
    });
    await this.#connection.close();
  }
}

/** Connects to the servers that config names. */
export async function connectNats(core: SystemCore): Promise<Transport> {
  const prefix = readSubjectPrefix(core.config);
  const client = await connectClient(core);
  natsConnections.set(core.system, client.connection);
  return new NatsTransport(client, prefix, core);
}
