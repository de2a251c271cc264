import { ActorPath } from "../addressing/actor_path.ts";
import { type ActorRef, recipientOf } from "../actor_ref.ts";
import { Address } from "../addressing/address.ts";
import { DeadRecipient } from "../events/dead_letters.ts";
import type { SystemCore } from "../system/system_core.ts";
import type { RefNames } from "./codec/options.ts";
import { Unsendable } from "./codec/unsendable.ts";
import { RemoteRecipient, type RemoteSender } from "./remote_recipient.ts";
import { SweptMap } from "./swept_map.ts";

const REF_TEXT = /^(\d{1,15})\.(\d{1,15}) (troupe:\/\/[^/]+)\//;

/** A stopped local actor whose ref was garbage-collected. It behaves as that ref did, so runs stay repeatable. */
class StoppedRecipient extends DeadRecipient {
  readonly text: string;

  constructor(core: SystemCore, path: ActorPath, text: string, uid: number, reason: string) {
    super(core, () => path, reason, uid);
    this.text = text;
  }

  override deliver(message: unknown, sender: ActorRef | undefined): void {
    this.core.tap?.sent?.(this.ref, message, sender ?? this.core.deadLetters.ref);
    super.deliver(message, sender);
  }
}

const tables = new WeakMap<object, RefTable>();

/**
 * Names refs as "incarnation.uid path", and gives the same ref for the same name for as long as anyone holds it.
 * A local ref is found by that name, never by its path, so a successor at the same path does not get its messages.
 */
export class RefTable implements RefNames {
  readonly #remoting: RemoteSender;
  readonly #incarnation: number;
  readonly #refs = new SweptMap<string, WeakRef<ActorRef>>((ref) => ref.deref() === undefined);
  readonly #localTexts = new WeakMap<ActorRef, string>();
  #lastNode: { text: string; address: Address } | undefined;

  constructor(remoting: RemoteSender, incarnation: number) {
    this.#remoting = remoting;
    this.#incarnation = incarnation;
    tables.set(remoting.core, this);
  }

  textOf(ref: ActorRef): string {
    const recipient = recipientOf(ref);
    if (recipient instanceof RemoteRecipient || recipient instanceof StoppedRecipient) return recipient.text;
    // The ref may be of another system in this process.
    const table = recipient.core === this.#remoting.core ? this : tables.get(recipient.core);
    if (table === undefined) throw new Unsendable(`is a ref of ${recipient.core.address}, which has no remoting`);
    return table.#localTexts.get(ref) ?? table.#publish(ref);
  }

  resolve(text: string): ActorRef {
    let ref = this.#refs.get(text)?.deref();
    if (ref === undefined) this.#refs.set(text, new WeakRef(ref = this.#create(text)));
    return ref;
  }

  #publish(ref: ActorRef): string {
    const { deadLetters } = this.#remoting.core;
    // A ref without a uid names a path with no actor.
    if (ref.uid === 0 && ref !== deadLetters.ref) return this.textOf(deadLetters.ref);
    const text = `${this.#incarnation}.${ref.uid} ${ref.path}`;
    this.#localTexts.set(ref, text);
    this.#refs.set(text, new WeakRef(ref));
    return text;
  }

  #create(text: string): ActorRef {
    const match = REF_TEXT.exec(text);
    if (match === null) throw new TypeError("a ref is malformed");
    const { core } = this.#remoting;
    const incarnation = Number(match[1]), uid = Number(match[2]);
    // Every ask brings a new ref, mostly from the same node as the one before.
    if (match[3] !== this.#lastNode?.text) this.#lastNode = { text: match[3], address: Address.parse(match[3]) };
    const elements = text.slice(match[0].length).split("/").filter((element) => element !== "");
    const path = new ActorPath(this.#lastNode.address, elements);
    if (path.address.host === undefined) throw new TypeError("a ref has no host");
    // Deep equality compares refs by uid alone, and uids count from 1 in every system, so make this one unique.
    const foreignUid = incarnation + uid;
    if (!path.address.equals(core.address)) return new RemoteRecipient(this.#remoting, path, text, foreignUid).ref;
    if (incarnation !== this.#incarnation) {
      return new StoppedRecipient(core, path, text, foreignUid, "its system has been restarted since").ref;
    }
    const reason = path.elements[0] === "temp" ? "nothing waits for it any more" : "the actor has stopped";
    return new StoppedRecipient(core, path, text, uid, reason).ref;
  }
}
