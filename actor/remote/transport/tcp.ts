import { lookup } from "node:dns/promises";
import net from "node:net";
import tls from "node:tls";
import { isGranted } from "../../../conf/host.ts";
import { errorMessage } from "../../errors.ts";
import { verifyServer } from "./certificate_chain.ts";
import { requireNet } from "./net_permission.ts";
import type { TlsMaterial } from "./configured_files.ts";
import type { Acceptor, Connection, ConnectionHandler, Endpoint, Transport } from "./transport.ts";

/** After this long without traffic, the kernel starts to check that the other machine is still there. */
const KEEP_ALIVE_DELAY = 30_000;

/** Whether only this machine can reach `host`. */
export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (net.isIPv4(host) && host.startsWith("127."));
}

/** Deno wants permission for a name and for its address, and throws where nothing can catch it if the second lacks. */
async function addressToListenOn(host: string, port: number): Promise<string> {
  let address = host;
  if (net.isIP(host) === 0 && host !== "") {
    if (!isGranted({ name: "net", host })) throw new Error(`it needs --allow-net=${host},<the IP address of ${host}>`);
    ({ address } = await lookup(host));
  }
  requireNet(address, port);
  return address;
}

class TcpConnection implements Connection {
  readonly whenClosed: Promise<void>;
  handler!: ConnectionHandler;
  readonly #raw: net.Socket;
  /** The raw socket, or TLS on top of it. */
  readonly #stream: net.Socket;
  #error: Error | undefined;
  #isAborted = false;

  constructor(raw: net.Socket, stream: net.Socket) {
    this.#raw = raw.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_DELAY);
    this.#stream = stream;
    for (const socket of new Set([raw, stream])) {
      socket.on("error", (error) => {
        this.#error ??= error;
        stream.destroy();
      });
    }
    stream.on("data", (bytes: Uint8Array) => this.#isAborted || this.handler.data(bytes));
    stream.on("drain", () => this.#isAborted || this.handler.drained?.());
    this.whenClosed = new Promise((resolve) => {
      stream.once("close", () => {
        this.handler.closed(this.#isAborted ? undefined : this.#error);
        resolve();
      });
    });
  }

  get buffered(): number {
    return this.#stream.writableLength;
  }

  write(bytes: Uint8Array): void {
    if (this.#stream.writable && !this.#isAborted) this.#stream.write(bytes);
  }

  close(): void {
    if (!this.#isAborted) this.#stream.end();
  }

  abort(): void {
    if (this.#isAborted) return;
    this.#isAborted = true;
    // A reset would wait for a connection that is still being made, and fails on one that is being shut down.
    if (!this.#raw.connecting && !this.#raw.destroyed && !this.#stream.writableEnded) this.#raw.resetAndDestroy();
    this.#stream.destroy();
  }
}

/** Connections over TCP, with TLS if it is given a certificate. */
export class TcpTransport implements Transport {
  readonly #secureContext: tls.SecureContext | undefined;
  readonly #ca: string | undefined;
  readonly #servers: net.Server[] = [];
  readonly #connections = new Set<TcpConnection>();
  #isClosed = false;

  constructor(options: { tls?: TlsMaterial } = {}) {
    this.#ca = options.tls?.ca;
    try {
      this.#secureContext = options.tls && tls.createSecureContext({ ...options.tls, minVersion: "TLSv1.3" });
    } catch (cause) {
      throw new Error(`Cannot use the files of remote.tls: ${errorMessage(cause)}`, { cause });
    }
  }

  async listen({ host, port }: Endpoint, accept: Acceptor): Promise<number> {
    const secureContext = this.#secureContext;
    const server = net.createServer((raw) => {
      const connection = this.#track(
        raw,
        secureContext ? new tls.TLSSocket(raw, { isServer: true, secureContext }) : raw,
      );
      connection.handler = accept(connection);
    });
    try {
      const address = await addressToListenOn(host, port);
      // The listener stays: a later error, such as running out of descriptors, costs only the connection at hand.
      await new Promise<void>((resolve, reject) => server.on("error", reject).listen({ host: address, port }, resolve));
    } catch (cause) {
      throw new Error(`Cannot listen on ${host}:${port}: ${errorMessage(cause)}`, { cause });
    }
    this.#servers.push(server);
    return (server.address() as net.AddressInfo).port;
  }

  connect({ host, port }: Endpoint, handler: ConnectionHandler): Connection {
    const raw = new net.Socket();
    let stream = raw;
    try {
      if (this.#isClosed) throw new Error("the transport is closed");
      requireNet(host, port);
      raw.connect({ host, port });
      const secureContext = this.#secureContext;
      if (secureContext !== undefined) {
        const servername = net.isIP(host) === 0 ? host : undefined;
        stream = tls.connect({
          socket: raw,
          host,
          servername,
          secureContext,
          rejectUnauthorized: true,
          checkServerIdentity: (name, peer) => verifyServer(name, peer, this.#ca),
        });
      }
    } catch (error) {
      raw.destroy(error as Error);
    }
    const connection = this.#track(raw, stream);
    connection.handler = handler;
    return connection;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const stopped = this.#servers.splice(0).map((server) => new Promise((resolve) => server.close(resolve)));
    for (const connection of this.#connections) connection.abort();
    await Promise.all([...stopped, ...[...this.#connections].map(({ whenClosed }) => whenClosed)]);
  }

  #track(raw: net.Socket, stream: net.Socket): TcpConnection {
    const connection = new TcpConnection(raw, stream);
    this.#connections.add(connection);
    connection.whenClosed.then(() => this.#connections.delete(connection));
    return connection;
  }
}
