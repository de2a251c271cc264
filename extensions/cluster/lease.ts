import type { Cancellable, Clock } from "../../actor/runtime/clock.ts";
import type { Registry } from "./registry.ts";
import type { ClusterSettings } from "./settings.ts";

/** Hears what becomes of a lease. */
export interface LeaseHolder {
  /** `isOverdue` has changed. */
  overdueChanged(): void;
  /** The lease is about to run out, and must no longer be counted on. */
  lapsed(): void;
}

/** This node's own lease. */
export class Lease {
  /** Whether the last renewal is so old that the other members will call this one unreachable. */
  isOverdue = false;
  readonly #clock: Clock;
  readonly #settings: ClusterSettings;
  readonly #registry: Registry;
  readonly #id: string;
  readonly #holder: LeaseHolder;
  /** The revisions of the renewals that span `unreachable-after`, oldest first. */
  #recent: number[] = [];
  #revision = 0;
  #timers: Cancellable[] = [];
  #isAbandoned = false;

  constructor(clock: Clock, settings: ClusterSettings, registry: Registry, id: string, holder: LeaseHolder) {
    this.#clock = clock;
    this.#settings = settings;
    this.#registry = registry;
    this.#id = id;
    this.#holder = holder;
  }

  /** Resolves with false if the registry no longer has the lease. Calls must not overlap. */
  async renew(): Promise<boolean> {
    // Counted from before the request, this node's deadline comes before the registry's, however slow the network.
    const askedAt = this.#clock.now();
    const revision = await this.#registry.renewLease(this.#id, this.#revision);
    if (revision !== undefined) {
      this.#extend(revision, askedAt);
      return true;
    }
    // Nobody else renews this lease, so another revision is an earlier renewal whose answer was lost.
    const actual = await this.#registry.readLease(this.#id);
    if (actual === undefined) return false;
    if (actual === this.#revision) throw new Error("it refused the renewal of a lease that it still has");
    this.#revision = actual;
    return await this.renew();
  }

  /**
   * Gives a test of whether the holder of another lease, which is then found at `revision`, has let `unreachable-after`
   * pass without a renewal; undefined means too early to say. Time is counted in this lease's own renewals, so no
   * clocks are compared, and a pause of this node or of the registry makes nobody look silent.
   */
  silenceTest(): (revision: number) => boolean | undefined {
    const [oldest] = this.#recent, isLongEnough = this.#recent.length > this.#beatsOfSilence;
    return (revision) => revision > oldest ? false : isLongEnough ? true : undefined;
  }

  /** Stops the timers. The holder hears no more. */
  abandon(): void {
    this.#isAbandoned = true;
    for (const timer of this.#timers) timer.cancel();
  }

  get #beatsOfSilence(): number {
    return Math.ceil(this.#settings.unreachableAfter / this.#settings.heartbeatInterval);
  }

  #extend(revision: number, askedAt: number): void {
    if (this.#isAbandoned) return;
    this.#revision = revision;
    this.#recent = this.isOverdue ? [revision] : [...this.#recent.slice(-this.#beatsOfSilence), revision];
    const { unreachableAfter, selfDownAfter } = this.#settings;
    const after = (duration: number, task: () => void): Cancellable =>
      this.#clock.schedule(Math.max(0, askedAt + duration - this.#clock.now()), task);
    for (const timer of this.#timers) timer.cancel();
    this.#timers = [after(unreachableAfter, () => this.#setOverdue(true))];
    if (selfDownAfter < Infinity) this.#timers.push(after(selfDownAfter, () => this.#holder.lapsed()));
    this.#setOverdue(false);
  }

  #setOverdue(isOverdue: boolean): void {
    if (isOverdue === this.isOverdue) return;
    this.isOverdue = isOverdue;
    this.#holder.overdueChanged();
  }
}
