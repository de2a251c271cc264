import type { Address } from "../addressing/address.ts";
import type { Cancellable } from "../runtime/clock.ts";
import { Backlog } from "./backlog.ts";
import { Channel } from "./channel.ts";
import type { Identity } from "./handshake.ts";
import { bounce, controlLetter, type Letter, sizeOf } from "./letter.ts";
import { LetterWriter } from "./letter_writer.ts";
import type { LocalNode } from "./local_node.ts";
import { Frame } from "./protocol.ts";
import { errorCode } from "./transport/transport.ts";

/** What the way to a peer reports. */
export interface OutboundEvents {
  /** A connection is about to carry letters to this incarnation. */
  met(peer: Identity): void;
  /** An open connection has ended. */
  lost(): void;
  /** Nothing listens at the peer's address. */
  refused(): void;
}

/** The way to one peer: at most one connection at a time, made when there is something to send. */
export class Outbound {
  /** An injected fault: letters vanish. */
  isBlackholed = false;
  readonly backlog: Backlog;
  readonly #node: LocalNode;
  readonly #address: Address;
  readonly #events: OutboundEvents;
  #channel: Channel | undefined;
  /** Set while the channel is open and not closing. */
  #writer: LetterWriter | undefined;
  #failures = 0;
  #hasWarned = false;
  #retryAt = 0;
  #retry: Cancellable | undefined;
  #onFinished: (() => void) | undefined;

  constructor(node: LocalNode, address: Address, events: OutboundEvents) {
    this.#node = node;
    this.#address = address;
    this.#events = events;
    this.backlog = new Backlog(node.core.clock);
  }

  get isIdle(): boolean {
    return this.#channel === undefined && this.backlog.bytes === 0;
  }

  send(letter: Letter): void {
    if (this.isBlackholed) return;
    const limit = this.#node.settings.outboundBufferSize;
    const held = this.backlog.bytes + (this.#writer?.buffered ?? 0);
    // Remoting's own frames have room of their own, so that a flood of messages does not cut off death watch.
    if (held > 0 && held + sizeOf(letter) > (letter.route === undefined ? 2 * limit : limit)) {
      return bounce(letter, `${limit} bytes already wait for ${this.#address} (remote.outbound-buffer-size)`);
    }
    this.backlog.add(letter);
    if (this.#channel === undefined) this.#connectWhenDue();
  }

  /** Lets a slow line show life, as a real one would with the bytes of a long frame. */
  sendKeepAlive(): void {
    if (this.backlog.bytes > 0 && !this.isBlackholed) this.#writer?.write(controlLetter(Frame.alive));
  }

  /** Forgets the backoff, as the peer is known to be up. */
  retryNow(): void {
    this.#retryAt = 0;
    if (this.#retry?.cancel()) this.#connect();
  }

  /** Closes the connection without loss. Later letters wait for the next one. */
  disconnect(): void {
    if (this.#writer === undefined) return;
    this.#writer.flush();
    this.#stopWriting();
    this.#channel!.close();
  }

  /** Resets the connection, if it is open. One that is still being made has nothing to lose, and goes on. */
  abort(): void {
    if (this.#writer !== undefined) this.#channel!.abort();
  }

  /** Resolves once what waits has arrived, or has failed to. */
  finish(): Promise<void> {
    if (this.isIdle) return Promise.resolve();
    this.backlog.throttle(Infinity);
    this.retryNow();
    this.disconnect();
    return new Promise((resolve) => this.#onFinished = resolve);
  }

  /** Ends for good. */
  destroy(reason: string): void {
    this.#retry?.cancel();
    const waiting = this.backlog.clear();
    this.#channel?.abort();
    for (const letter of waiting) bounce(letter, reason);
  }

  #stopWriting(): void {
    this.#writer = undefined;
    this.backlog.drainTo(undefined);
  }

  #connectWhenDue(): void {
    if (this.#retry !== undefined) return;
    const wait = this.#onFinished === undefined ? this.#retryAt - this.#node.core.clock.now() : 0;
    if (wait > 0) this.#retry = this.#node.core.clock.schedule(wait, () => this.#connect());
    else this.#connect();
  }

  #connect(): void {
    this.#retry = undefined;
    let wasOpen = false;
    this.#channel = new Channel(this.#node, { to: this.#address }, {
      opened: (peer) => {
        wasOpen = true;
        this.#onOpened(peer);
      },
      frame: (kind) => {
        if (kind !== Frame.pleaseClose) throw new Error(`a frame of kind ${kind} is out of place`);
        this.disconnect();
      },
      closed: (error) => this.#onClosed(wasOpen, error),
    });
  }

  #onOpened(peer: Identity): void {
    this.#failures = 0;
    this.#hasWarned = false;
    this.#events.met(peer);
    const writer = this.#writer = new LetterWriter(this.#channel!.connection);
    this.backlog.drainTo((letter) => this.isBlackholed || writer.write(letter));
    if (this.#onFinished !== undefined) this.disconnect();
  }

  #onClosed(wasOpen: boolean, error: Error | undefined): void {
    const { core, settings } = this.#node;
    this.#channel = undefined;
    this.#stopWriting();
    const backoff = Math.min(settings.minBackoff * 2 ** this.#failures++, settings.maxBackoff);
    // The spread keeps the nodes that lost one peer from all coming back at the same moment.
    this.#retryAt = core.clock.now() + backoff * (1 - core.random() / 4);
    if (wasOpen) {
      if (error !== undefined) core.log.debug(`Lost the connection to ${this.#address}: ${error.message}`);
      this.#events.lost();
    } else this.#onFailure(error);
    if (this.isIdle) this.#onFinished?.();
    else if (this.#channel === undefined) this.#connectWhenDue();
  }

  #onFailure(error: Error | undefined): void {
    const { core } = this.#node;
    const cause = error?.message ?? "it closed the connection during the handshake";
    const waiting = this.backlog.clear();
    if (!this.#hasWarned && core.state === "running" && waiting.some(({ route }) => route !== undefined)) {
      this.#hasWarned = true;
      core.log.warning(`Cannot connect to ${this.#address}: ${cause}`);
    }
    for (const letter of waiting) bounce(letter, `cannot connect to ${this.#address}: ${cause}`);
    if (errorCode(error) === "ECONNREFUSED") this.#events.refused();
  }
}
