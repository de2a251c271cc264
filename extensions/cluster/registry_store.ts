import type { Cancellable } from "../../actor/runtime/clock.ts";
import type { StoredList } from "./registry.ts";

type Schedule = (delay: number, task: () => void) => Cancellable;

interface HeldLease<Holder> {
  readonly revision: number;
  /** A timer, and not a time: if the clock jumped ahead, leases would expire while their members still count on them. */
  readonly expiry: Cancellable | undefined;
  readonly holder: Holder;
}

/** A registry's data, in memory. `Registry` documents the methods. Each lease remembers a `Holder` to notify. */
export class RegistryStore<Holder> {
  readonly leaseDuration: number;
  readonly #schedule: Schedule;
  readonly #notify: (holder: Holder, list: StoredList) => void;
  readonly #leases = new Map<string, HeldLease<Holder>>();
  #list: StoredList = { revision: 0, text: "" };
  #leaseRevision = 0;

  constructor(leaseDuration: number, schedule: Schedule, notify: (holder: Holder, list: StoredList) => void) {
    this.leaseDuration = leaseDuration;
    this.#schedule = schedule;
    this.#notify = notify;
  }

  readList(known: number): StoredList | undefined {
    return this.#list.revision > known ? this.#list : undefined;
  }

  writeList(text: string, expected: number): number | undefined {
    if (expected !== this.#list.revision) return undefined;
    this.#list = { revision: expected + 1, text };
    for (const { holder } of this.#leases.values()) this.#notify(holder, this.#list);
    return this.#list.revision;
  }

  renewLease(id: string, expected: number, holder: Holder): number | undefined {
    if (expected !== (this.readLease(id) ?? 0)) return undefined;
    this.releaseLease(id);
    const { leaseDuration } = this;
    const expiry = leaseDuration < Infinity ? this.#schedule(leaseDuration, () => this.releaseLease(id)) : undefined;
    this.#leases.set(id, { revision: ++this.#leaseRevision, expiry, holder });
    return this.#leaseRevision;
  }

  readLease(id: string): number | undefined {
    return this.#leases.get(id)?.revision;
  }

  releaseLease(id: string): void {
    this.#leases.get(id)?.expiry?.cancel();
    this.#leases.delete(id);
  }
}
