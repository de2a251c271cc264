import type { ActorRef } from "../actor_ref.ts";
import type { ActorPath } from "../addressing/actor_path.ts";
import type { Address } from "../addressing/address.ts";
import { errorMessage } from "../errors.ts";
import { Failure, messageKind } from "../messaging/messages.ts";
import { isToolkitTraffic, mayOvertake } from "../messaging/toolkit_traffic.ts";
import { runDetached } from "../runtime/async_context.ts";
import type { RemoteLink, SystemCore } from "../system/system_core.ts";
import { encodeMessage } from "./codec/codec.ts";
import type { CodecOptions, Transfers } from "./codec/options.ts";
import { Unsendable } from "./codec/unsendable.ts";
import { Counters, type RemotingContext } from "./context.ts";
import { Faults } from "./faults.ts";
import { Inbound, type InboundHost } from "./link/inbound.ts";
import type { Outbound } from "./link/outbound.ts";
import { Peer } from "./link/peer.ts";
import { PeerLog } from "./link/peer_log.ts";
import { stagedTimeout } from "./link/staged_timeout.ts";
import { writeHeaders } from "./link/trace_headers.ts";
import { refTableOf } from "./ref_table.ts";
import { isReplyAddress, type RemoteRoute, type RemoteSender, SelectionRoute } from "./remote_recipient.ts";
import type { RemoteSettings } from "./settings.ts";
import { SweptMap } from "./swept_map.ts";
import type { Connection, ConnectionHandler, Endpoint, Transport } from "./transport/transport.ts";

const STOPPED = "remoting has stopped";

/** Describes a link between two threads of one process. */
export interface ThreadEnds {
  /** The names of the two ends, for the handshake. Every message goes to `other`, which passes it on if need be. */
  readonly self: Address;
  readonly other: Address;
  readonly transfers: Transfers;
}

/** One system's link to other nodes, or to one of its threads. */
export class Remoting implements RemotingContext, RemoteSender, RemoteLink, InboundHost {
  readonly core: SystemCore;
  readonly settings: RemoteSettings;
  readonly transport: Transport;
  readonly codec: CodecOptions;
  /** Tells this start of the system from others at the same address. */
  readonly incarnation: number;
  /** Undefined unless `remote.test-transport` is on. */
  readonly faults: Faults | undefined;
  readonly counters: Counters = new Counters();
  readonly connectionLog: PeerLog;
  readonly messageLog: PeerLog;
  readonly relays: boolean;
  readonly #thread: ThreadEnds | undefined;
  readonly #peers = new SweptMap<string, Peer>((peer) => peer.isIdle);
  /** Oldest first. */
  readonly #inbound = new Set<Inbound>();
  readonly #selections = new WeakMap<ActorPath, SelectionRoute>();
  /** Why messages can no longer be sent. */
  #stopReason: string | undefined;
  #closing: Promise<void> | undefined;
  #isReportingFailure = false;

  constructor(core: SystemCore, settings: RemoteSettings, transport: Transport, thread?: ThreadEnds) {
    const refs = refTableOf(core), { maxFrameSize, maxNesting } = settings;
    this.core = core;
    this.settings = settings;
    this.transport = transport;
    this.incarnation = refs.incarnation;
    this.codec = { maxFrameSize, maxNesting, refs, strict: core.strict, transfers: thread?.transfers };
    this.faults = settings.testTransport ? new Faults((address) => this.peerAt(address)) : undefined;
    this.connectionLog = new PeerLog(core, "warning", "inbound connections were closed");
    this.messageLog = new PeerLog(core, "error", "messages that arrived could not be taken, and are lost");
    this.relays = thread !== undefined;
    this.#thread = thread;
  }

  get address(): Address {
    return this.#thread?.self ?? this.core.address;
  }

  get isStopped(): boolean {
    return this.#stopReason !== undefined;
  }

  get isFlushed(): boolean {
    return this.#outbound.every((outbound) => outbound.isFlushed);
  }

  get heldBytes(): number {
    return this.#outbound.reduce((sum, { heldBytes }) => sum + heldBytes, 0);
  }

  get inboundConnections(): number {
    return this.#inbound.size;
  }

  get outboundConnections(): number {
    return this.#outbound.filter(({ isConnected }) => isConnected).length;
  }

  get #outbound(): Outbound[] {
    return [...this.#peers.values()].map(({ outbound }) => outbound);
  }

  /** Resolves with the port. Messages arrive outside the caller's async context. */
  listen(bind: Endpoint): Promise<number> {
    return runDetached(() => this.transport.listen(bind, (accepted) => this.#accept(accepted)));
  }

  sendToSelection(pattern: ActorPath, message: unknown, sender: ActorRef | undefined): void {
    let route = this.#selections.get(pattern);
    if (route === undefined) this.#selections.set(pattern, route = new SelectionRoute(this.core, pattern, this.relays));
    if (pattern.address.host !== undefined) this.send(route, message, sender);
    else route.toDeadLetter(message, sender, "it is for another system, and its address has no host and port");
  }

  send(route: RemoteRoute, message: unknown, sender: ActorRef | undefined): void {
    if (this.#stopReason !== undefined) return route.toDeadLetter(message, sender, this.#stopReason);
    const isControl = mayOvertake(message);
    const passes = this.faults?.onSend?.(route.path.address, message, {
      recipient: route.path,
      sender,
      isControl: isToolkitTraffic(message),
    });
    const { monitoring } = this.core;
    const headers = monitoring.isObserved && !isControl ? writeHeaders(monitoring.outgoingHeaders()) : undefined;
    let payload: Uint8Array, from: string;
    try {
      from = sender === undefined || sender === this.core.deadLetters.ref ? "" : this.codec.refs.textOf(sender);
      payload = encodeMessage(message, this.codec);
    } catch (error) {
      return this.#onUnsendable(route, message, sender, error);
    }
    if (passes === false) return;
    this.counters.sentMessages++;
    this.counters.sentBytes += payload.length;
    const encoded = { envelope: { route, message, sender }, payload, from, headers };
    this.peerOf(route)?.outbound.sendMessage(encoded, isControl);
  }

  peerOf(route: RemoteRoute): Peer | undefined {
    if (this.#stopReason !== undefined) return undefined;
    return this.#peers.get(route.node) ?? this.peerAt(this.#thread?.other ?? route.path.address);
  }

  peerAt(address: Address): Peer {
    const key = address.toString();
    let peer = this.#peers.get(key);
    if (peer === undefined) this.#peers.set(key, peer = new Peer(this, address));
    return peer;
  }

  forget(inbound: Inbound): void {
    this.#inbound.delete(inbound);
  }

  /** Resolves once every message so far has been confirmed, has become a dead letter or has been reported as lost. */
  async flush(): Promise<void> {
    await Promise.all(this.#outbound.map((outbound) => outbound.flush()));
  }

  /** Ends as a killed process would: connections are reset, nothing more leaves or arrives, and nothing is reported. */
  kill(): void {
    this.#stop(undefined);
  }

  /** The other thread is gone: its actors count as stopped, and calls to them fail with `cause`. */
  abandon(cause: Error): void {
    this.#stopReason ??= cause.message;
    for (const peer of this.#peers.values()) peer.watches.giveUp(cause);
    this.#stop(cause.message);
  }

  /** Gives the last messages `remote.flush-timeout` to arrive. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#stopReason === undefined) {
      this.#stopReason = STOPPED;
      await new Promise<unknown>((resolve) => {
        const timer = stagedTimeout(this.core.clock, this.settings.flushTimeout, () => resolve(false));
        this.#finish().then(() => resolve(timer.cancel()));
      });
    }
    this.#stop(`${STOPPED} (remote.flush-timeout)`);
    this.connectionLog.flush();
    this.messageLog.flush();
    await this.#closing;
  }

  async #finish(): Promise<void> {
    const peers = [...this.#peers.values()];
    for (const peer of peers) peer.watches.sendAllTerminated();
    await Promise.all(peers.map((peer) => peer.outbound.finish()));
    await Promise.all([...this.#inbound].map((inbound) => inbound.finish()));
  }

  #stop(reason: string | undefined): void {
    if (this.#closing !== undefined) return;
    this.#stopReason ??= reason ?? STOPPED;
    this.#closing = Promise.resolve(); // a subscriber to dead letters may call back
    for (const peer of this.#peers.values()) peer.destroy(reason);
    for (const { framed } of this.#inbound) framed.abort();
    this.#closing = this.transport.close();
    this.#closing.catch(() => {}); // disposal reports it
  }

  /** At the limit, the oldest connection without a handshake makes room, so that idle sockets cannot shut nodes out. */
  #accept(accepted: Connection): ConnectionHandler {
    const limit = this.settings.maxInboundConnections;
    const reason = `${limit} connections are open (remote.max-inbound-connections)`;
    if (this.#inbound.size >= limit) {
      const oldest = this.#oldestWithoutHandshake();
      if (oldest === undefined) {
        this.connectionLog.write(`Refused a connection: ${reason}`);
        accepted.abort();
        return { data() {}, closed() {} };
      }
      oldest.framed.abort(new Error(reason));
    }
    const inbound = new Inbound(this, accepted, this);
    this.#inbound.add(inbound);
    return inbound.framed;
  }

  #oldestWithoutHandshake(): Inbound | undefined {
    for (const inbound of this.#inbound) if (!inbound.isOpen) return inbound;
  }

  /** If the message was a reply, the asker gets the reason in its place. */
  #onUnsendable(route: RemoteRoute, message: unknown, sender: ActorRef | undefined, error: unknown): void {
    const reason = error instanceof Unsendable ? `${error}`.replace("message", "its sender") : errorMessage(error);
    const report = `Cannot send this ${messageKind(message)} to ${route.path}: ${reason}`;
    this.core.log.error(report);
    route.toDeadLetter(message, sender, reason);
    if (!isReplyAddress(route.path) || this.#isReportingFailure) return;
    // Short and without a stack, it fits the smallest remote.max-frame-size.
    const failure = new Failure(Object.assign(new TypeError(report.slice(0, 600)), { stack: undefined }));
    this.#isReportingFailure = true;
    try {
      this.send(route, failure, undefined);
    } finally {
      this.#isReportingFailure = false;
    }
  }
}
