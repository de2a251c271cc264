import {
  type Acceptor,
  type Connection,
  type ConnectionHandler,
  type Endpoint,
  networkError,
  type Transport,
} from "./transport.ts";

/** Below this size, copying bytes to another thread is quicker than moving their buffer. */
const WORTH_MOVING = 4096;

/** One step of a connection between two parties. */
export interface Packet {
  readonly kind: "open" | "data" | "end" | "reset" | "refusal";
  /** The port numbers of the two parties. */
  readonly from: number;
  readonly to: number;
  /** Names the connection. The party that opened it chose it. */
  readonly id: string;
  readonly bytes?: Uint8Array;
}

/** Passes a packet to its party, later, in order and without loss, as a `MessagePort` does. */
export type PostPacket = (packet: Packet, transfer: ArrayBuffer[]) => void;

class PortConnection implements Connection {
  /** A port takes every write at once. */
  readonly buffered = 0;
  handler!: ConnectionHandler;
  readonly #send: (kind: Packet["kind"], bytes?: Uint8Array<ArrayBuffer>) => void;
  readonly #onEnd: () => void;
  #state: "open" | "closing" | "closed" = "open";

  constructor(send: (kind: Packet["kind"], bytes?: Uint8Array<ArrayBuffer>) => void, onEnd: () => void) {
    this.#send = send;
    this.#onEnd = onEnd;
  }

  /** Posting a view would clone all of its buffer, so the bytes are copied out first. */
  write(bytes: Uint8Array): void {
    if (this.#state === "open") this.#send("data", new Uint8Array(bytes));
  }

  close(): void {
    if (this.#state !== "open") return;
    this.#state = "closing";
    this.#send("end");
  }

  abort(): void {
    if (this.#state !== "closed") this.#send("reset");
    this.end();
  }

  end(error?: Error): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#onEnd();
    Promise.resolve().then(() => this.handler.closed(error));
  }
}

/** Connections between threads, over a message port. Each party has one fixed port number. */
export class PortTransport implements Transport {
  readonly #port: number;
  readonly #post: PostPacket;
  readonly #connections = new Map<string, PortConnection>();
  #accept: Acceptor | undefined;
  #opened = 0;
  #isClosed = false;

  constructor(port: number, post: PostPacket) {
    this.#port = port;
    this.#post = post;
  }

  listen({ host, port }: Endpoint, accept: Acceptor): Promise<number> {
    if (this.#accept !== undefined || (port !== 0 && port !== this.#port)) {
      return Promise.reject(new Error(`Cannot listen on ${host}:${port}: it is in use`));
    }
    this.#accept = accept;
    return Promise.resolve(this.#port);
  }

  connect({ port }: Endpoint, handler: ConnectionHandler): Connection {
    const id = `${this.#port}.${++this.#opened}`, connection = this.#add(id, port);
    connection.handler = handler;
    if (this.#isClosed) connection.end(new Error("the transport is closed"));
    else this.#post({ kind: "open", from: this.#port, to: port, id }, []);
    return connection;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    for (const connection of this.#connections.values()) connection.abort();
    return Promise.resolve();
  }

  /** Takes a packet that was posted to this party. */
  receive({ kind, from, id, bytes }: Packet): void {
    if (kind === "open") return this.#onOpen(id, from);
    const connection = this.#connections.get(id);
    if (connection === undefined) return;
    if (kind === "data") connection.handler.data(bytes!);
    else if (kind === "reset") connection.end(networkError("ECONNRESET", "the connection was reset"));
    else if (kind === "refusal") connection.end(networkError("ECONNREFUSED", "the thread takes no connections"));
    else {
      connection.close();
      connection.end();
    }
  }

  #onOpen(id: string, from: number): void {
    if (this.#isClosed || this.#accept === undefined) {
      return this.#post({ kind: "refusal", from: this.#port, to: from, id }, []);
    }
    const connection = this.#add(id, from);
    connection.handler = this.#accept(connection);
  }

  #add(id: string, to: number): PortConnection {
    const connection = new PortConnection((kind, bytes) => {
      const transfer = bytes !== undefined && bytes.length >= WORTH_MOVING ? [bytes.buffer] : [];
      this.#post({ kind, from: this.#port, to, id, bytes }, transfer);
    }, () => this.#connections.delete(id));
    this.#connections.set(id, connection);
    return connection;
  }
}
