import { ActorRef, recipientOf } from "../../actor_ref.ts";
import { ActorPath } from "../../addressing/actor_path.ts";
import { Address } from "../../addressing/address.ts";
import type { Recipient } from "../../messaging/recipient.ts";
import type { SystemCore } from "../../system/system_core.ts";
import type { Transfers } from "../codec/options.ts";
import type { RemoteRecipient } from "../remote_recipient.ts";
import { Remoting } from "../remoting.ts";
import { readMessageLimits, type RemoteSettings } from "../settings.ts";
import { PortTransport } from "../transport/port.ts";
import type { Post, Posted } from "./protocol.ts";

const GIB = 1024 ** 3;
const ENDS = { main: { host: "main-thread", port: 1 }, worker: { host: "worker-thread", port: 2 } };

/** A port loses nothing and a thread may compute for long, so there are no time-outs and no heartbeats. */
const SETTINGS = {
  secret: undefined,
  maxFrameSize: GIB,
  outboundBufferSize: GIB,
  maxInboundConnections: 2,
  connectTimeout: Infinity,
  minBackoff: 1,
  maxBackoff: 1,
  heartbeatInterval: Infinity,
  acceptablePause: Infinity,
  testTransport: false,
} satisfies Partial<RemoteSettings>;

/** Buffers travel on the port by themselves, ahead of the message that names them. Both sides number them in order. */
class PortTransfers implements Transfers {
  nextId = 0;
  readonly #post: Post;
  readonly #arrived = new Map<number, ArrayBuffer>();
  #received = 0;

  constructor(post: Post) {
    this.#post = post;
  }

  send(buffers: ArrayBuffer[]): void {
    this.#post({ kind: "buffers", buffers }, buffers);
    this.nextId += buffers.length;
  }

  receive(buffers: ArrayBuffer[]): void {
    for (const buffer of buffers) this.#arrived.set(this.#received++, buffer);
  }

  /** One message may name a buffer twice, so it is let go only after the message has been decoded. */
  take(id: number): ArrayBuffer | undefined {
    Promise.resolve().then(() => this.#arrived.delete(id));
    return this.#arrived.get(id);
  }
}

/** One end of the link between the main thread and a worker thread: remoting, over the port between them. */
export class ThreadLink<In, Out> {
  readonly remoting: Remoting;
  /** Where the other end sends its commands or reports. Message taps do not see them. */
  readonly inbox: ActorRef;
  readonly #transport: PortTransport;
  readonly #transfers: PortTransfers;

  constructor(core: SystemCore, side: "main" | "worker", post: Post, onMessage: (message: In) => void) {
    const own = ENDS[side], other = ENDS[side === "main" ? "worker" : "main"];
    const addressOf = ({ host, port }: typeof own): Address => new Address(core.address.system, host, port);
    const flushTimeout = core.settings.terminationTimeout / 2;
    const settings = { ...readMessageLimits(core.config), ...SETTINGS, ...own, flushTimeout };
    const transfers = this.#transfers = new PortTransfers(post);
    this.#transport = new PortTransport(own.port, post);
    this.remoting = new Remoting(core, settings, this.#transport, {
      self: addressOf(own),
      other: addressOf(other),
      transfers,
    });
    void this.remoting.listen(own); // a port listens at once
    const recipient: Recipient = {
      core,
      path: new ActorPath(core.address, ["system", own.host]),
      deliver: (message) => onMessage(message as In),
      addWatcher() {},
      removeWatcher() {},
    };
    this.inbox = new ActorRef(recipient, core.nextUid());
  }

  /** Takes what the other end has posted, apart from its log. */
  receive(posted: Exclude<Posted, { kind: "log" }>): void {
    if (posted.kind === "buffers") this.#transfers.receive(posted.buffers);
    else this.#transport.receive(posted);
  }

  /** Sends to the other end's inbox. */
  send(inbox: ActorRef, message: Out): void {
    if (!this.remoting.isStopped) this.remoting.send(recipientOf(inbox) as RemoteRecipient, message, undefined);
  }
}
