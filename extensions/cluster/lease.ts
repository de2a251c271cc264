import type { Cancellable, Clock } from "../../actor/runtime/clock.ts";
import type { Registry } from "./registry.ts";
import type { ClusterSettings } from "./settings.ts";

/** Is told when a lease is not renewed in time. */
export interface LeaseListener {
  /** `isOverdue` has changed. */
  overdueChanged(): void;
  /** The lease is about to run out, and must no longer be counted on. */
  expiring(): void;
}

/**
 * The time that one renewal is good for. It starts before the request, so this node's deadline comes before the
 * registry's however slow the network is. It runs on timers, which a jump of the clock does not move.
 */
class Term {
  isOverdue = false;
  isExpiring = false;
  readonly overdueAt: number;
  readonly #timers: Cancellable[];

  constructor(clock: Clock, { unreachableAfter, selfDownAfter }: ClusterSettings, onChange: () => void) {
    const after = (delay: number, flag: "isOverdue" | "isExpiring"): Cancellable[] =>
      delay === Infinity ? [] : [clock.schedule(delay, () => {
        this[flag] = true;
        onChange();
      })];
    this.overdueAt = clock.now() + unreachableAfter;
    this.#timers = [...after(unreachableAfter, "isOverdue"), ...after(selfDownAfter, "isExpiring")];
  }

  cancel(): void {
    for (const timer of this.#timers) timer.cancel();
  }
}

/** This node's own lease. */
export class Lease {
  /** Whether the last renewal is so old that the other members will call this one unreachable. */
  isOverdue = false;
  readonly #clock: Clock;
  readonly #settings: ClusterSettings;
  readonly #registry: Registry;
  readonly #id: string;
  readonly #listener: LeaseListener;
  /** The revisions of the renewals that span `unreachable-after`, oldest first. */
  #recent: number[] = [];
  #revision = 0;
  /** That of the last renewal that succeeded. */
  #term: Term | undefined;
  #isStopped = false;

  constructor(clock: Clock, settings: ClusterSettings, registry: Registry, id: string, listener: LeaseListener) {
    this.#clock = clock;
    this.#settings = settings;
    this.#registry = registry;
    this.#id = id;
    this.#listener = listener;
  }

  /** The opposite of `isOverdue`, but it also reads the clock: after a pause, the timer may not have fired yet. */
  get isFresh(): boolean {
    return this.#term !== undefined && !this.isOverdue && this.#clock.now() < this.#term.overdueAt;
  }

  /** Resolves with false if the registry no longer has the lease. Calls must not overlap. */
  async renew(): Promise<boolean> {
    const term = new Term(this.#clock, this.#settings, () => this.#report());
    try {
      const revision = await this.#registry.renewLease(this.#id, this.#revision);
      if (revision !== undefined) {
        this.#extend(revision, term);
        return true;
      }
    } finally {
      if (this.#term !== term) term.cancel();
    }
    // Only this node renews this lease. So another revision means that the answer to an earlier renewal was lost.
    const actual = await this.#registry.readLease(this.#id);
    if (actual === undefined) return false;
    if (actual === this.#revision) throw new Error("it refused the renewal of a lease that it still has");
    this.#revision = actual;
    return await this.renew();
  }

  /**
   * Returns a test that takes the revision of another member's lease. It says whether that member has not renewed for
   * `unreachable-after`, or undefined if it is too early to tell. Time is counted in this node's own renewals. So no
   * clocks are compared, and a pause of this node or of the registry does not make other members look silent.
   */
  silenceTest(): (revision: number) => boolean | undefined {
    const [oldest] = this.#recent, isLongEnough = this.#recent.length > this.#renewalsUntilUnreachable;
    return (revision) => revision > oldest ? false : isLongEnough ? true : undefined;
  }

  /** Stops the timers. The listener is not called again. */
  stop(): void {
    this.#isStopped = true;
    this.#term?.cancel();
    this.#term = undefined;
  }

  get #renewalsUntilUnreachable(): number {
    return Math.ceil(this.#settings.unreachableAfter / this.#settings.heartbeatInterval);
  }

  #extend(revision: number, term: Term): void {
    if (this.#isStopped) return;
    this.#revision = revision;
    this.#recent = this.isOverdue ? [revision] : [...this.#recent.slice(-this.#renewalsUntilUnreachable), revision];
    this.#term?.cancel();
    this.#term = term;
    this.#report();
  }

  #report(): void {
    if (this.#term !== undefined && this.#term.isOverdue !== this.isOverdue) {
      this.isOverdue = this.#term.isOverdue;
      this.#listener.overdueChanged();
    }
    if (this.#term?.isExpiring) this.#listener.expiring();
  }
}
