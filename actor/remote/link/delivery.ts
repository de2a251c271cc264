import type { ActorRef } from "../../actor_ref.ts";
import { ActorPath } from "../../addressing/actor_path.ts";
import type { Address } from "../../addressing/address.ts";
import { deliverToMatches } from "../../addressing/lookup.ts";
import { errorMessage } from "../../errors.ts";
import { Failure } from "../../messaging/messages.ts";
import { decodeMessage } from "../codec/codec.ts";
import type { RemotingContext } from "../context.ts";
import { isReplyAddress, readSelection } from "../remote_recipient.ts";
import { peerText } from "./peer_log.ts";
import { Frame } from "./protocol.ts";
import { readHeaders } from "./trace_headers.ts";

/** Delivers a peer's messages to the recipient, and with the sender, that the frames before them named. */
export class Delivery {
  readonly #node: RemotingContext;
  readonly #peer: Address;
  #recipient: ActorRef | ActorPath | undefined;
  #sender: ActorRef | undefined;
  #headers: Record<string, string> | undefined;

  constructor(node: RemotingContext, peer: Address) {
    this.#node = node;
    this.#peer = peer;
  }

  /** Takes a frame that describes the following messages. Returns false for any other kind. */
  address(kind: number, text: string): boolean {
    if (kind === Frame.from) this.#sender = text === "" ? undefined : this.#node.codec.refs.resolve(text);
    else if (kind === Frame.toRef) this.#recipient = this.readRecipient(text);
    else if (kind === Frame.toSelection) this.#recipient = this.#readSelection(text);
    else if (kind === Frame.headers) this.#headers = readHeaders(text);
    else return false;
    return true;
  }

  /** A node passes messages on only for its own threads. */
  readRecipient(text: string): ActorRef {
    const { codec, core, relays } = this.#node;
    const ref = codec.refs.resolve(text);
    if (relays || ref.path.address.equals(core.address)) return ref;
    throw new Error("it named an actor of another system as its recipient");
  }

  deliver(payload: Uint8Array): void {
    const { codec, core, counters } = this.#node;
    const recipient = this.#recipient, headers = this.#headers;
    if (recipient === undefined) throw new Error("a message has no recipient");
    this.#headers = undefined;
    counters.receivedMessages++;
    counters.receivedBytes += payload.length;
    try {
      const message = decodeMessage(payload, codec);
      if (headers === undefined) this.#tell(recipient, message);
      else core.monitoring.withIncomingHeaders(headers, () => this.#tell(recipient, message));
    } catch (error) {
      this.#report(recipient, error);
    }
  }

  /** Passes over a message. */
  skip(): void {
    this.#headers = undefined;
  }

  #readSelection(text: string): ActorPath {
    const { core, relays } = this.#node;
    if (text.startsWith("/") || relays) return readSelection(text, core.address);
    throw new Error("a selection is malformed");
  }

  #tell(recipient: ActorRef | ActorPath, message: unknown): void {
    const { core } = this.#node;
    if (!(recipient instanceof ActorPath)) recipient.tell(message, this.#sender);
    else if (core.remoting !== undefined && !core.isLocal(recipient.address)) {
      core.remoting.sendToSelection(recipient, message, this.#sender);
    } else deliverToMatches(core, recipient, message, this.#sender);
  }

  /** If the message was a request or a reply, whoever waits for the reply learns the reason. */
  #report(recipient: ActorRef | ActorPath, error: unknown): void {
    const isSelection = recipient instanceof ActorPath;
    const path = peerText(`${isSelection ? recipient : recipient.path}`);
    const text = `Cannot take a message from ${this.#peer} for ${path}: ${peerText(errorMessage(error))}`;
    this.#node.messageLog.write(text);
    const asker = [isSelection ? undefined : recipient, this.#sender].find((ref) => ref && isReplyAddress(ref.path));
    asker?.tell(new Failure(new TypeError(text)));
  }
}
