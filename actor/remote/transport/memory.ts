import type { Runtime } from "../../runtime/runtime.ts";
import {
  type Acceptor,
  type Connection,
  type ConnectionHandler,
  type Endpoint,
  networkError,
  type Transport,
} from "./transport.ts";

const FIRST_FREE_PORT = 49152;
const LEAST_LATENCY = 0.1, MOST_LATENCY = 2;

/** The time and the randomness of one party. */
type Host = Pick<Runtime, "clock" | "random">;

interface Listener {
  readonly party: MemoryTransport;
  readonly accept: Acceptor;
}

/** One end of a connection. */
class MemoryConnection implements Connection {
  buffered = 0;
  handler: ConnectionHandler | undefined;
  other: MemoryConnection | undefined;
  readonly #party: MemoryTransport;
  /** What is on its way here. Each timer takes the oldest, so the order holds however the timers fall. */
  readonly #arriving: (() => void)[] = [];
  #state: "open" | "closing" | "closed" = "open";

  constructor(party: MemoryTransport) {
    this.#party = party;
    party.connections.add(this);
  }

  /** Runs `event` here, after a latency that is drawn from this party's generator. */
  expect(event: () => void): void {
    if (this.#state === "closed") return;
    const { clock, random } = this.#party.host;
    this.#arriving.push(event);
    clock.schedule(LEAST_LATENCY + random() * (MOST_LATENCY - LEAST_LATENCY), () => this.#arriving.shift()?.());
  }

  write(bytes: Uint8Array): void {
    const { other } = this;
    if (this.#state !== "open" || other === undefined) return;
    this.buffered += bytes.length;
    other.expect(() => {
      this.buffered -= bytes.length;
      other.handler!.data(bytes);
    });
  }

  close(): void {
    const { other } = this;
    if (this.#state !== "open" || other === undefined) return;
    this.#state = "closing";
    other.expect(() => {
      other.close();
      other.end();
    });
  }

  abort(): void {
    const { other } = this;
    if (this.#state === "closed") return;
    this.end();
    other?.expect(() => other.end(networkError("ECONNRESET", "the connection was reset")));
  }

  end(error?: Error): void {
    this.#state = "closed";
    this.#arriving.length = 0;
    this.#party.connections.delete(this);
    Promise.resolve().then(() => this.handler?.closed(error));
  }
}

class MemoryTransport implements Transport {
  readonly host: Host;
  readonly connections = new Set<MemoryConnection>();
  readonly #listeners: Map<string, Listener>;
  readonly #nextPort: () => number;
  #isClosed = false;

  constructor(host: Host, listeners: Map<string, Listener>, nextPort: () => number) {
    this.host = host;
    this.#listeners = listeners;
    this.#nextPort = nextPort;
  }

  listen({ host, port }: Endpoint, accept: Acceptor): Promise<number> {
    let bound = port;
    while (port === 0 && (bound === 0 || this.#listeners.has(`${host}:${bound}`))) bound = this.#nextPort();
    const key = `${host}:${bound}`;
    if (this.#listeners.has(key)) return Promise.reject(new Error(`Cannot listen on ${key}: it is in use`));
    this.#listeners.set(key, { party: this, accept });
    return Promise.resolve(bound);
  }

  connect({ host, port }: Endpoint, handler: ConnectionHandler): Connection {
    const near = new MemoryConnection(this);
    near.handler = handler;
    const listener = this.#listeners.get(`${host}:${port}`);
    if (this.#isClosed) near.end(new Error("the transport is closed"));
    else if (listener === undefined) {
      near.expect(() => near.end(networkError("ECONNREFUSED", `nothing listens on ${host}:${port}`)));
    } else {
      const far = near.other = new MemoryConnection(listener.party);
      far.other = near;
      far.expect(() => far.handler = listener.accept(far));
    }
    return near;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    for (const [key, { party }] of this.#listeners) if (party === this) this.#listeners.delete(key);
    for (const connection of this.connections) connection.abort();
    return Promise.resolve();
  }
}

/** A network inside one process. It carries bytes, with a latency that comes from each party's clock and generator. */
export class MemoryNetwork {
  readonly #listeners = new Map<string, Listener>();
  #nextPort = FIRST_FREE_PORT;

  /** A new party on this network. Close it before its clock. */
  transport(host: Host): Transport {
    return new MemoryTransport(host, this.#listeners, () => this.#nextPort++);
  }
}
