import { ActorPath } from "../addressing/actor_path.ts";
import { type ActorRef, recipientOf } from "../actor_ref.ts";
import { Address } from "../addressing/address.ts";
import { DeadRecipient } from "../events/dead_letters.ts";
import { TemporaryRecipient } from "../messaging/temporary_recipient.ts";
import { randomInteger } from "../runtime/random.ts";
import type { SystemCore } from "../system/system_core.ts";
import type { RefNames } from "./codec/options.ts";
import { Unsendable } from "./codec/unsendable.ts";
import { RemoteRecipient, type RemoteSender } from "./remote_recipient.ts";
import { SweptMap } from "./swept_map.ts";

const REF_TEXT = /^(\d{1,15})\.(\d{1,15}) (troupe:\/\/[^/]+)\/(?=\P{Cc}*$)/u;

/** The names in the path that starts at `from`. A loop is several times quicker than `split` here. */
function splitPath(text: string, from: number): string[] {
  const elements = [];
  for (let start = from, end; start < text.length; start = end + 1) {
    end = text.indexOf("/", start);
    if (end < 0) end = text.length;
    if (end > start) elements.push(text.slice(start, end));
  }
  return elements;
}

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

/** An address with its text, which is slow to make and to read. */
interface NamedAddress {
  readonly text: string;
  readonly address: Address;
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
  /** How the names of local refs start. */
  readonly #prefix: string;
  #own: NamedAddress | undefined;
  #lastNode: NamedAddress | undefined;

  constructor(core: SystemCore, incarnation: number) {
    this.#core = core;
    this.incarnation = incarnation;
    this.#prefix = `${incarnation}.`;
  }

  textOf(ref: ActorRef): string {
    const recipient = recipientOf(ref);
    if (recipient instanceof RemoteRecipient || recipient instanceof StoppedRecipient) return recipient.text;
    // The ref may be of another system in this process.
    const table = recipient.core === this.#core ? this : tables.get(recipient.core);
    if (table === undefined || (table !== this && table.network === undefined)) {
      throw new Unsendable(`is a ref of ${recipient.core.address}, which has no remoting`);
    }
    // Every ask has a new reply address. The system already finds those by name, so they need no weak entry here.
    if (recipient instanceof TemporaryRecipient) return table.#name(ref);
    return table.#localTexts.get(ref) ?? table.#publish(ref);
  }

  resolve(text: string): ActorRef {
    let ref = this.#findTemporary(text) ?? this.#refs.get(text)?.deref();
    if (ref === undefined) this.#refs.set(text, new WeakRef(ref = this.#create(text)));
    return ref;
  }

  #name({ uid, path: { address, elements } }: ActorRef): string {
    if (address !== this.#own?.address) this.#own = { text: address.toString(), address };
    let text = `${this.#prefix}${uid} ${this.#own.text}`;
    for (const element of elements) text += `/${element}`;
    return elements.length === 0 ? `${text}/` : text;
  }

  #findTemporary(text: string): ActorRef | undefined {
    const { temporaries } = this.#core;
    if (temporaries.size === 0 || !text.startsWith(this.#prefix)) return undefined;
    const ref = temporaries.get(text.slice(text.lastIndexOf("/") + 1));
    return ref !== undefined && parseInt(text.slice(this.#prefix.length)) === ref.uid ? ref : undefined;
  }

  #publish(ref: ActorRef): string {
    const { deadLetters } = this.#core;
    // A ref without a uid names a path with no actor.
    if (ref.uid === 0 && ref !== deadLetters.ref) return this.textOf(deadLetters.ref);
    const text = this.#name(ref);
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
    const elements = splitPath(text, match[0].length);
    const path = new ActorPath(this.#lastNode.address, elements);
    const isOwnAddress = path.address.equals(core.address);
    if (!isOwnAddress && path.address.host === undefined) throw new TypeError("a ref has no host");
    if (!isOwnAddress || incarnation !== this.incarnation) {
      // Deep equality compares refs by uid alone, and uids count from 1 in every system, so make this one unique.
      const foreignUid = incarnation + uid;
      const link = this.parent ?? (isOwnAddress ? this.threads.get(incarnation) : this.network);
      if (link !== undefined) return new RemoteRecipient(link, path, this.#lastNode.text, text, foreignUid).ref;
      const reason = isOwnAddress ? "its system has been restarted since, or its thread has ended" : "remoting is off";
      return new StoppedRecipient(core, path, text, foreignUid, reason).ref;
    }
    const reason = path.elements[0] === "temp" ? "nothing waits for it any more" : "the actor has stopped";
    return new StoppedRecipient(core, path, text, uid, reason).ref;
  }
}
