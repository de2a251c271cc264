import type { ActorPath } from "../addressing/actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";
import { Address } from "../addressing/address.ts";
import { errorMessage } from "../errors.ts";
import { messageKind } from "../messaging/messages.ts";
import { randomInteger } from "../runtime/random.ts";
import type { RemoteLink, SystemCore } from "../system/system_core.ts";
import { encodeMessage } from "./codec/codec.ts";
import type { CodecOptions } from "./codec/options.ts";
import { Unsendable } from "./codec/unsendable.ts";
import { Faults } from "./faults.ts";
import { Inbound } from "./inbound.ts";
import type { RemotingContext } from "./context.ts";
import { stagedTimeout } from "./staged_timeout.ts";
import { Peer } from "./peer.ts";
import { Frame } from "./protocol.ts";
import { RefTable } from "./ref_table.ts";
import { type RemoteRoute, type RemoteSender, SelectionRoute } from "./remote_recipient.ts";
import type { RemoteSettings } from "./settings.ts";
import { SweptMap } from "./swept_map.ts";
import type { Endpoint, Transport } from "./transport/transport.ts";

const STOPPED = "remoting has stopped";

/** One system's link to the others. */
export class Remoting implements RemotingContext, RemoteSender, RemoteLink {
  readonly core: SystemCore;
  readonly settings: RemoteSettings;
  readonly transport: Transport;
  readonly codec: CodecOptions;
  /** Tells this start of the system from others at the same address. */
  readonly incarnation: number;
  /** Undefined unless `remote.test-transport` is on. */
  readonly faults: Faults | undefined;
  readonly #bind: Endpoint;
  readonly #peers = new SweptMap<string, Peer>((peer) => peer.isIdle);
  readonly #selections = new WeakMap<ActorPath, SelectionRoute>();
  #isStopped = false;
  #closing: Promise<void> | undefined;

  constructor(core: SystemCore, settings: RemoteSettings, transport: Transport, bind: Endpoint) {
    this.core = core;
    this.settings = settings;
    this.transport = transport;
    this.#bind = bind;
    this.incarnation = 2 ** 40 + randomInteger(core.random, 2 ** 48);
    const { maxFrameSize, maxNesting } = settings;
    this.codec = { maxFrameSize, maxNesting, refs: new RefTable(this, this.incarnation) };
    this.faults = settings.testTransport ? new Faults(this.#peerAt) : undefined;
  }

  get address(): Address {
    return this.core.address;
  }

  async start(): Promise<void> {
    const { core, settings: { host, port } } = this;
    const bound = await this.transport.listen(this.#bind, (accepted) => {
      return new Inbound(this, accepted, this.#peerAt).framed;
    });
    core.address = new Address(core.address.system, host, port === 0 ? bound : port);
    core.remoting = this;
  }

  sendToSelection(pattern: ActorPath, message: unknown, sender: ActorRef | undefined): void {
    let route = this.#selections.get(pattern);
    if (route === undefined) this.#selections.set(pattern, route = new SelectionRoute(this.core, pattern));
    if (pattern.address.host !== undefined) this.send(route, message, sender);
    else route.toDeadLetter(message, sender, "it is for another system, and its address has no host and port");
  }

  send(route: RemoteRoute, message: unknown, sender: ActorRef | undefined): void {
    if (this.#isStopped) return route.toDeadLetter(message, sender, STOPPED);
    let payload: Uint8Array, from: string;
    try {
      from = sender === undefined || sender === this.core.deadLetters.ref ? "" : this.codec.refs.textOf(sender);
      payload = encodeMessage(message, this.codec);
    } catch (error) {
      const reason = error instanceof Unsendable ? `${error}`.replace("message", "its sender") : errorMessage(error);
      this.core.log.error(`Cannot send this ${messageKind(message)} to ${route.path}: ${reason}`);
      return route.toDeadLetter(message, sender, reason);
    }
    this.peerOf(route)?.outbound.send({ kind: Frame.message, payload, route, from, message, sender });
  }

  peerOf(route: RemoteRoute): Peer | undefined {
    return this.#isStopped ? undefined : this.#peers.get(route.node) ?? this.#peerAt(route.path.address);
  }

  /** Ends as a killed process would: connections are reset, and nothing more leaves or arrives. */
  kill(): void {
    if (this.#closing !== undefined) return;
    this.#isStopped = true;
    this.#closing = this.transport.close();
    this.#closing.catch(() => {}); // disposal reports it
    for (const peer of this.#peers.values()) peer.destroy(STOPPED);
  }

  /** Gives the last messages `remote.flush-timeout` to arrive. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#isStopped) {
      this.#isStopped = true;
      const peers = [...this.#peers.values()];
      for (const peer of peers) peer.watches.sendAllTerminated();
      await new Promise<unknown>((resolve) => {
        const timer = stagedTimeout(this.core.clock, this.settings.flushTimeout, () => resolve(false));
        Promise.all(peers.map((peer) => peer.outbound.finish())).then(() => resolve(timer.cancel()));
      });
    }
    this.kill();
    await this.#closing;
  }

  readonly #peerAt = (address: Address): Peer => {
    const key = address.toString();
    let peer = this.#peers.get(key);
    if (peer === undefined) this.#peers.set(key, peer = new Peer(this, address));
    return peer;
  };
}
