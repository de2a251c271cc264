import type { Buffer } from "node:buffer";
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
// These modules of `pg` read no environment variable. Its main module does, which would make Deno prompt.
import Connection from "pg/lib/connection.js";

/** A message from the server, as `pg` parses it. Which fields it has depends on its name. */
export interface Message {
  readonly name: string;
  readonly status: "I" | "T" | "E";
  readonly fields: readonly ({ name: string; dataTypeID: number } | string | null)[];
  readonly dataTypeIDs: readonly number[];
  readonly parameterName: string;
  readonly parameterValue: string;
  readonly message: string;
  readonly mechanisms: string[];
  readonly data: string;
  readonly salt: Buffer;
}

/** The messages that `pg` can send. */
export interface Sender {
  startup(parameters: Record<string, string>): void;
  password(password: string): void;
  sendSASLInitialResponseMessage(mechanism: string, response: string): void;
  sendSCRAMClientFinalMessage(response: string): void;
  query(sql: string): void;
  parse(statement: { text: string }): void;
  describe(what: { type: "S" | "P" }): void;
  bind(portal: { values: readonly (string | Buffer | null)[] }): void;
  execute(): void;
  flush(): void;
  sync(): void;
}

interface PgConnection extends Sender {
  readonly stream: Socket;
  on(event: string, listener: (value: never) => void): void;
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  attachListeners(stream: { on(event: string, listener: (data: Buffer) => void): void }): void;
  end(): void;
}

/** Where and how to open a socket. */
export interface WireOptions {
  readonly address: { host: string; port: number } | { path: string };
  /** The options of `tls.connect`, or undefined for no TLS. */
  readonly tls: object | undefined;
  /** Starts TLS at once, without asking the server. */
  readonly isDirectTls: boolean;
  /** The idle time in milliseconds before TCP probes the server, or undefined for never. */
  readonly keepAlive: number | undefined;
  onNotice(text: string): void;
}

export function connectionError(message: string, code: string = "CONNECTION_CLOSED"): Error {
  return Object.assign(new Error(message), { code });
}

/** One socket to a server. It keeps the process alive only while it waits for an answer. */
export class Wire {
  /** What the server last said: "I" outside a transaction, "T" inside one, "E" inside one that has failed. */
  status: Message["status"] = "I";
  /** The settings that the server has reported. */
  readonly settings: Map<string, string> = new Map();
  /** Why the socket cannot be used any more. */
  lost: Error | undefined;
  /** Resolves when the socket has closed. */
  readonly whenClosed: Promise<void>;
  readonly #connection: PgConnection;
  readonly #inbox: Pick<Message, "name">[] = [];
  #onChange: (() => void) | undefined;

  /** Starts to connect. `receive` then gives a message named "connected". */
  constructor({ address, tls, isDirectTls, keepAlive, onNotice }: WireOptions) {
    const connection = this.#connection = new Connection({
      ssl: tls,
      sslNegotiation: isDirectTls ? "direct" : "postgres",
      keepAlive: keepAlive !== undefined,
      keepAliveInitialDelayMillis: keepAlive,
    }) as unknown as PgConnection;
    this.#catchParserErrors();
    const connected = (): void => this.#add({ name: "connected" });
    connection.on("connect", () => tls === undefined ? connected() : isDirectTls || connection.requestSsl());
    // Nothing is sent until the certificate has been checked.
    connection.on("sslconnect", () => connection.stream.once("secureConnect", connected));
    connection.on("message", (message: Message) => {
      if (message.name === "notice") onNotice(message.message);
      else if (message.name === "parameterStatus") this.settings.set(message.parameterName, message.parameterValue);
      else if (message.name !== "notification") this.#add(message);
    });
    connection.on("error", (error: Error) => this.destroy(error));
    this.whenClosed = new Promise((resolve) => {
      connection.on("end", () => {
        const reason = this.#inbox.findLast((message) => message instanceof Error) as Error | undefined;
        this.destroy(reason ?? connectionError("the server closed the connection"));
        resolve();
      });
    });
    if ("path" in address) connection.connect(address.path);
    else connection.connect(address.port, address.host);
  }

  /** Whether a statement can be sent. A message that nobody asked for is the server's notice of a shutdown. */
  get isUsable(): boolean {
    return this.lost === undefined && this.#inbox.length === 0;
  }

  get tlsSocket(): TLSSocket | undefined {
    return "encrypted" in this.#connection.stream ? this.#connection.stream as TLSSocket : undefined;
  }

  /** Sends the messages that `write` gives, in one packet if they fit. */
  send(write: (sender: Sender) => void): void {
    if (this.lost !== undefined) return;
    const { stream } = this.#connection;
    stream.cork();
    try {
      write(this.#connection);
    } finally {
      stream.uncork();
    }
  }

  /** The next messages, up to and including the first with one of these names. With no name, the next message. */
  async receive(...names: string[]): Promise<Message[]> {
    const inbox = this.#inbox;
    for (let next = 0;;) {
      for (; next < inbox.length; next++) {
        if (names.length === 0 || names.includes(inbox[next].name)) return inbox.splice(0, next + 1) as Message[];
      }
      if (this.lost !== undefined) throw this.lost;
      this.#connection.stream.ref();
      await new Promise<void>((resolve) => this.#onChange = resolve);
      if (this.lost === undefined) this.#connection.stream.unref();
    }
  }

  /** Says goodbye if the connection is idle, and closes it without waiting for the server. */
  close(reason: Error): Promise<void> {
    if (this.#onChange !== undefined || this.lost !== undefined) this.destroy(reason);
    else {
      this.lost = reason;
      this.#connection.stream.ref().once("finish", () => this.destroy(reason));
      this.#connection.end();
    }
    return this.whenClosed;
  }

  destroy(reason: Error): void {
    this.lost ??= reason;
    this.#connection.stream.destroy();
    this.#wake();
  }

  #add(message: Pick<Message, "name">): void {
    if (message.name === "readyForQuery") this.status = (message as Message).status;
    this.#inbox.push(message);
    this.#wake();
  }

  #wake(): void {
    this.#onChange?.();
    this.#onChange = undefined;
  }

  /** The parser throws inside the socket's listener, as for a login by GSSAPI, which would end the process. */
  #catchParserErrors(): void {
    const connection = this.#connection, attach = connection.attachListeners.bind(connection);
    connection.attachListeners = (stream) =>
      attach({
        on: (event, listener) =>
          stream.on(event, (data) => {
            try {
              listener(data);
            } catch (error) {
              this.destroy(connectionError(`its answer is not understood: ${(error as Error).message}`, "PROTOCOL"));
            }
          }),
      });
  }
}
