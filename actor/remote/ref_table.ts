import { ActorPath } from "../addressing/actor_path.ts";
import { type ActorRef, recipientOf } from "../actor_ref.ts";
import { Address } from "../addressing/address.ts";
import { DeadRecipient } from "../events/dead_letters.ts";
import { randomInteger } from "../runtime/random.ts";
import type { SystemCore } from "../system/system_core.ts";
import type { RefNames } from "./codec/options.ts";
import { Unsendable } from "./codec/unsendable.ts";
import { RemoteRecipient, type RemoteSender } from "./remote_recipient.ts";
import { SweptMap } from "./swept_map.ts";

const REF_TEXT = /^(\d{1,15})\.(\d{1,15}) (troupe:\/\/[^/]+)\/(?=\P{Cc}*$)/u;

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

/** The table of a system, made on first use. Only a thread's system is given its `incarnation`. */
export function refTableOf(core: SystemCore, incarnation?: number): RefTable {
  let table = tables.get(core);
  if (table === undefined) tables.set(core, table = new RefTable(core, incarnation ?? newIncarnation(core)));
  return table;
}

/** A number that tells one start of a system, or of one of its threads, from all others at that address. */
export function newIncarnation({ random }: SystemCore): number {
  return 2 ** 40 + randomInteger(random, 2 ** 48);
}

/**
 * Names refs as "incarnation.uid path", and gives the same ref for the same name for as long as anyone holds it.
 * A local ref is found by that name, never by its path, so a successor at the same path does not get its messages.
 *
 * A system's threads have its address and incarnations of their own, so other nodes reach their actors through it.
 */
export class RefTable implements RefNames {
  readonly incarnation: number;
  /** The link to other addresses. */
  network: RemoteSender | undefined;
  /** The links to this system's threads, by their incarnation. */
  readonly threads: Map<number, RemoteSender> = new Map();
  /** In a thread's system: the link to the main thread, which leads to every actor elsewhere. */
  parent: RemoteSender | undefined;
  readonly #core: SystemCore;
  readonly #refs = new SweptMap<string, WeakRef<ActorRef>>((ref) => ref.deref() === undefined);
  readonly #localTexts = new WeakMap<ActorRef, string>();
  #lastNode: { text: string; address: Address } | undefined;

  constructor(core: SystemCore, incarnation: number) {
    this.#core = core;
    this.incarnation = incarnation;
  }

  textOf(ref: ActorRef): string {
    const recipient = recipientOf(ref);
    if (recipient instanceof RemoteRecipient || recipient instanceof StoppedRecipient) return recipient.text;
    // The ref may be of another system in this process.
    const table = recipient.core === this.#core ? this : tables.get(recipient.core);
    if (table === undefined || (table !== this && table.network === undefined)) {
      throw new Unsendable(`is a ref of ${recipient.core.address}, which has no remoting`);
    }
    return table.#localTexts.get(ref) ?? table.#publish(ref);
  }

  resolve(text: string): ActorRef {
    let ref = this.#refs.get(text)?.deref();
    if (ref === undefined) this.#refs.set(text, new WeakRef(ref = this.#create(text)));
    return ref;
  }

  #publish(ref: ActorRef): string {
    const { deadLetters } = this.#core;
    // A ref without a uid names a path with no actor.
    if (ref.uid === 0 && ref !== deadLetters.ref) return this.textOf(deadLetters.ref);
    const text = `${this.incarnation}.${ref.uid} ${ref.path}`;
    this.#localTexts.set(ref, text);
    this.#refs.set(text, new WeakRef(ref));
    return text;
  }

  #create(text: string): ActorRef {
    const match = REF_TEXT.exec(text);
    if (match === null) throw new TypeError("a ref is malformed");
    const core = this.#core;
    const incarnation = Number(match[1]), uid = Number(match[2]);
    // Every ask brings a new ref, mostly from the same node as the one before.
    if (match[3] !== this.#lastNode?.text) this.#lastNode = { text: match[3], address: Address.parse(match[3]) };
    const elements = text.slice(match[0].length).split("/").filter((element) => element !== "");
    const path = new ActorPath(this.#lastNode.address, elements);
    const isOwnAddress = path.address.equals(core.address);
    if (!isOwnAddress && path.address.host === undefined) throw new TypeError("a ref has no host");
    if (!isOwnAddress || incarnation !== this.incarnation) {
      // Deep equality compares refs by uid alone, and uids count from 1 in every system, so make this one unique.
      const foreignUid = incarnation + uid;
      const link = this.parent ?? (isOwnAddress ? this.threads.get(incarnation) : this.network);
      if (link !== undefined) return new RemoteRecipient(link, path, text, foreignUid).ref;
      const reason = isOwnAddress ? "its system has been restarted since, or its thread has ended" : "remoting is off";
      return new StoppedRecipient(core, path, text, foreignUid, reason).ref;
    }
    const reason = path.elements[0] === "temp" ? "nothing waits for it any more" : "the actor has stopped";
    return new StoppedRecipient(core, path, text, uid, reason).ref;
  }
}
