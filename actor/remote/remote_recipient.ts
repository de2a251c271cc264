import { ActorPath } from "../addressing/actor_path.ts";
import { Address } from "../addressing/address.ts";
import { ActorRef } from "../actor_ref.ts";
import { DeadRecipient } from "../events/dead_letters.ts";
import { isCallPath } from "../messaging/call.ts";
import { ActorIdentity, Identify } from "../messaging/messages.ts";
import type { Recipient, Watcher } from "../messaging/recipient.ts";
import { RemoteCall } from "../messaging/remote_call.ts";
import type { SystemCore } from "../system/system_core.ts";
import type { Route } from "./link/send_queue.ts";
import type { Peer } from "./link/peer.ts";
import { Frame } from "./link/protocol.ts";

const LONGEST_SELECTION = 256;

/** Whether `path` is where an ask or a call waits for its reply. */
export function isReplyAddress({ elements }: ActorPath): boolean {
  return elements.length === 2 && elements[0] === "temp";
}

/** Reads the text of a `SelectionRoute`. One that names no address is at `address`. */
export function readSelection(text: string, address: Address): ActorPath {
  const [named, ...elements] = text.split("/").map(decodeURIComponent);
  if (elements.length > LONGEST_SELECTION) throw new Error("a selection is malformed");
  return new ActorPath(named === "" ? address : Address.parse(named), elements);
}

/** A route that also says which node it leads to. */
export interface RemoteRoute extends Route {
  readonly path: ActorPath;
  /** The address as text. */
  readonly node: string;
}

/** What a remote ref needs from remoting. */
export interface RemoteSender {
  readonly core: SystemCore;
  /** Whether it links two threads, and not nodes. */
  readonly relays: boolean;
  send(route: RemoteRoute, message: unknown, sender: ActorRef | undefined): void;
  /** Undefined once remoting has stopped. */
  peerOf(route: RemoteRoute): Peer | undefined;
}

/** An actor in another system. */
export class RemoteRecipient implements Recipient, RemoteRoute {
  readonly kind = Frame.toRef;
  readonly core: SystemCore;
  readonly ref: ActorRef;
  readonly path: ActorPath;
  readonly node: string;
  readonly text: string;
  /** Set for the reply address of a call that another node made. */
  readonly request: RemoteCall | undefined;
  /** Why its node was last given up, for the errors of its calls. */
  stopCause: unknown = undefined;
  readonly #remoting: RemoteSender;

  constructor(remoting: RemoteSender, path: ActorPath, node: string, text: string, uid: number) {
    this.#remoting = remoting;
    this.core = remoting.core;
    this.ref = new ActorRef(this, uid);
    this.path = path;
    this.node = node;
    this.text = text;
    this.request = isCallPath(path) ? new RemoteCall(this) : undefined;
  }

  deliver(message: unknown, sender: ActorRef | undefined): void {
    this.core.tap?.sent?.(this.ref, message, sender ?? this.core.deadLetters.ref);
    this.request?.settle();
    this.#remoting.send(this, message, sender);
  }

  toDeadLetter(message: unknown, sender: ActorRef | undefined, reason: string): void {
    this.core.deadLetters.publish(message, sender, this.ref, reason);
  }

  addWatcher(watcher: Watcher): void {
    const peer = this.#remoting.peerOf(this);
    if (peer !== undefined) peer.watches.add(this.ref, watcher);
    else if (this.#remoting.relays) watcher.watchedTerminated(this.ref); // its thread has ended
  }

  removeWatcher(watcher: Watcher): void {
    this.#remoting.peerOf(this)?.watches.remove(this.ref, watcher);
  }
}

/** The actors at a path in another system. */
export class SelectionRoute implements RemoteRoute {
  readonly kind = Frame.toSelection;
  readonly path: ActorPath;
  readonly node: string;
  readonly text: string;
  /** Stands for the selection in a dead letter. */
  readonly #ref: ActorRef;
  readonly #core: SystemCore;

  /** `isRelayed` if the peer is to pass it on, and so needs the address. */
  constructor(core: SystemCore, pattern: ActorPath, isRelayed = false) {
    this.#core = core;
    this.#ref = new DeadRecipient(core, () => pattern, "it stands for a selection").ref;
    this.path = pattern;
    this.node = pattern.address.toString();
    const elements = pattern.elements.length === 0 ? ["."] : pattern.elements;
    this.text = [isRelayed ? this.node : "", ...elements].map((part) => encodeURIComponent(part.toWellFormed())).join(
      "/",
    );
  }

  toDeadLetter(message: unknown, sender: ActorRef | undefined, reason: string): void {
    if (message instanceof Identify) sender?.tell(new ActorIdentity(undefined));
    else this.#core.deadLetters.publish(message, sender, this.#ref, reason);
  }
}
