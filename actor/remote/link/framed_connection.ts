import { formatDuration } from "../../../conf/duration.ts";
import type { Address } from "../../addressing/address.ts";
import type { Cancellable } from "../../runtime/clock.ts";
import { errorMessage } from "../../errors.ts";
import { frame, FrameReader, textOf } from "../frames.ts";
import { answer, call, type Handshake, type PeerIdentity } from "./handshake.ts";
import type { RemotingContext } from "../context.ts";
import { peerText } from "./peer_log.ts";
import { stagedTimeout } from "./staged_timeout.ts";
import { Frame } from "./protocol.ts";
import type { Connection, ConnectionHandler } from "../transport/transport.ts";

const LARGEST_HANDSHAKE_STEP = 2048;

/** Receives the events of a `FramedConnection`. */
export interface FrameListener {
  /** The other side has proved who it is. */
  opened(peer: PeerIdentity): void;
  /** Bytes have arrived, perhaps less than a frame. */
  heard?(): void;
  /** The connection holds fewer bytes than before. */
  drained?(): void;
  /** Throwing ends the connection. */
  frame(kind: number, payload: Uint8Array): void;
  /** Called exactly once. No frame follows. */
  closed(error: Error | undefined): void;
  /** The socket is gone. After a refused handshake, that can be later than `closed`. It may be called twice. */
  readonly released?: () => void;
}

/** A connection that begins with the handshake and then carries frames. */
export class FramedConnection implements ConnectionHandler {
  readonly connection: Connection;
  readonly #node: RemotingContext;
  readonly #reader = new FrameReader(LARGEST_HANDSHAKE_STEP, (kind, payload) => this.#onFrame(kind, payload));
  readonly #released: (() => void) | undefined;
  #listener: FrameListener | undefined;
  #handshake: Handshake | undefined;
  #deadline: Cancellable;

  /** Connects to an address, or answers a connection that was accepted. */
  constructor(node: RemotingContext, other: { to: Address } | { accepted: Connection }, listener: FrameListener) {
    this.#node = node;
    this.#listener = listener;
    this.#released = listener.released;
    const { secret } = node.settings;
    const send = (step: string): void => this.connection.write(frame(Frame.handshake, step));
    if ("to" in other) {
      this.connection = node.transport.connect({ host: other.to.host!, port: other.to.port! }, this);
      this.#handshake = call(node, other.to, secret, send);
    } else {
      this.connection = other.accepted;
      this.#handshake = answer(node, secret, send);
    }
    this.#deadline = this.#abortUnlessInTime("the handshake did not finish");
    this.#handshake.next();
  }

  data(bytes: Uint8Array): void {
    if (this.#listener === undefined) return;
    try {
      this.#listener.heard?.();
      this.#reader.push(bytes);
    } catch (cause) {
      const reason = this.#handshake === undefined
        ? peerText(errorMessage(cause))
        : "the other side does not speak this protocol";
      this.abort(new Error(reason, { cause }));
    }
  }

  drained(): void {
    this.#listener?.drained?.();
  }

  closed(error?: Error): void {
    this.#deadline.cancel();
    this.#released?.();
    this.#end(error);
  }

  /** Closes once what was written has arrived. */
  close(): void {
    this.connection.close();
    this.#deadline.cancel();
    this.#deadline = this.#abortUnlessInTime("the connection did not close");
  }

  /** Resets the connection. The listener is told at once. */
  abort(error?: Error): void {
    this.connection.abort();
    this.closed(error);
  }

  #end(error: Error | undefined): void {
    const listener = this.#listener;
    this.#listener = undefined;
    listener?.closed(error);
  }

  #abortUnlessInTime(problem: string): Cancellable {
    const { core, settings: { connectTimeout } } = this.#node;
    return stagedTimeout(core.clock, connectTimeout, () => {
      this.abort(new Error(`${problem} in ${formatDuration(connectTimeout)} (remote.connect-timeout)`));
    });
  }

  #onFrame(kind: number, payload: Uint8Array): void {
    if (this.#listener === undefined) return;
    if (kind === Frame.refusal) {
      return this.abort(new Error(`it refused: ${peerText(textOf(payload))}`));
    }
    if (this.#handshake === undefined) return this.#listener.frame(kind, payload);
    if (kind !== Frame.handshake) throw new Error("expected the handshake");
    let step: IteratorResult<void, PeerIdentity>;
    try {
      step = this.#handshake.next(textOf(payload));
    } catch (error) {
      return this.#refuse(peerText(errorMessage(error)));
    }
    if (!step.done) return;
    this.#handshake = undefined;
    this.#deadline.cancel();
    this.#reader.limit = this.#node.settings.maxFrameSize;
    this.#listener.opened(step.value);
  }

  /** Ends the connection before its handshake is done. The deadline stays, for a peer that does not close its side. */
  #refuse(reason: string): void {
    this.connection.write(frame(Frame.refusal, reason));
    this.connection.close();
    this.#end(new Error(reason));
  }
}
