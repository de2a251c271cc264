import { type Deferred, deferred } from "../../actor/scheduling/deadlines.ts";
import type { Command, LinkCommand, Requester } from "./protocol.ts";

/** A node that has joined. It stays on the roster when it is gone, so its address can still be asked for. */
export interface Participant {
  readonly role: string;
  readonly address: string;
  readonly channel: Requester<Command>;
  /** The blackholes and throttles that it was given, and their liftings, in order. */
  readonly links: LinkCommand[];
  /** Set once it has been told to end. */
  wasToldToStop?: boolean;
  /** Set once its connection has closed. */
  isGone?: boolean;
  /** Set when it is about to be killed and started again. Resolves when it has joined again. */
  restart?: Deferred;
}

/** The nodes that have joined, and waits for those that have not. */
export class Roster {
  readonly #joined = new Map<string, Participant>();
  readonly #awaited = new Map<string, Deferred<Participant>>();
  readonly #ready = deferred();
  readonly #participants: number;
  /** Every role of the run, when they are known in advance. */
  readonly expected: readonly string[] | undefined;

  constructor(participants: number, expected: readonly string[] | undefined) {
    this.#participants = participants;
    this.expected = expected;
  }

  get roles(): string[] {
    return [...this.#joined.keys()];
  }

  /** Resolves once the initial participants have joined. */
  get whenReady(): Promise<void> {
    return this.#ready.promise;
  }

  /** Describes the nodes that have yet to join. Undefined when all have. */
  get missingNodes(): string | undefined {
    const missing = this.expected?.filter((role) => !this.#joined.has(role)).join(", ") ??
      Math.max(0, this.#participants - this.#joined.size);
    return missing ? `joined: ${this.roles.join(", ") || "none"}; missing: ${missing}` : undefined;
  }

  get(role: string): Participant | undefined {
    return this.#joined.get(role);
  }

  add(participant: Participant): void {
    this.#joined.set(participant.role, participant);
    this.#awaited.get(participant.role)?.resolve(participant);
    const initial = this.expected?.slice(0, this.#participants);
    const isReady = initial?.every((role) => this.#joined.has(role)) ?? this.#joined.size >= this.#participants;
    if (isReady) this.#ready.resolve();
  }

  whenJoined(role: string): Promise<Participant> {
    const joined = this.#joined.get(role);
    if (joined !== undefined) return Promise.resolve(joined);
    if (!this.#awaited.has(role)) this.#awaited.set(role, deferred());
    return this.#awaited.get(role)!.promise;
  }

  /** Ends the waits that are under way. */
  fail(error: Error): void {
    this.#ready.reject(error);
    for (const awaited of this.#awaited.values()) awaited.reject(error);
  }
}
