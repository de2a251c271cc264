/** Where a transport listens or connects. */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** An ordered stream of bytes in both directions. What arrives is a prefix of what was written, cut anywhere. */
export interface Connection {
  /** Queues `bytes`, which the caller must not change afterwards. Does nothing once the connection is closing. */
  write(bytes: Uint8Array): void;
  /** How many written bytes are still held in this process. */
  readonly buffered: number;
  /** Once it has closed: how many of the last bytes written certainly did not arrive. At most `buffered`. */
  readonly undelivered?: number;
  /** Ends the connection after what was written has arrived. The other side then closes too. */
  close(): void;
  /** Resets the connection: bytes under way may be lost, and the other side gets the error `ECONNRESET`. */
  abort(): void;
}

/** Receives a connection's events, never from within a call on that connection. Its methods must not throw. */
export interface ConnectionHandler {
  /** The handler may keep `bytes`. */
  data(bytes: Uint8Array): void;
  /** `buffered` has fallen. Called by the transports that can reach a node of protocol revision 1. */
  drained?(): void;
  /** The last call, made exactly once. There is no error after a `close` by either side, or one's own `abort`. */
  closed(error?: Error): void;
}

/** Takes a new inbound connection. */
export type Acceptor = (connection: Connection) => ConnectionHandler;

/** One party's access to a network. */
export interface Transport {
  /** Accepts connections until the transport is closed, and resolves with the port. Port 0 picks a free one. */
  listen(endpoint: Endpoint, accept: Acceptor): Promise<number>;
  /** Starts to connect; writes wait. The error `ECONNREFUSED` proves that nothing listens there. */
  connect(endpoint: Endpoint, handler: ConnectionHandler): Connection;
  /** Stops listening, aborts the connections that are left and releases everything. It may be called again. */
  close(): Promise<void>;
}

/** A transport, and where it is to listen. */
export interface Binding {
  readonly transport: Transport;
  readonly bind: Endpoint;
}

/** An error with a `code`, as sockets give them. */
export function networkError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

/** The `code` of a socket's error. */
export function errorCode(error: unknown): unknown {
  return (error as { code?: unknown } | undefined)?.code;
}
