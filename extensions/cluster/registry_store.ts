import type { StoredList } from "./registry.ts";

interface HeldLease<Holder> {
  readonly revision: number;
  readonly expiresAt: number;
  readonly holder: Holder;
}

/** A registry's data, in memory. `Registry` documents the methods. Each lease remembers a `Holder` to notify. */
export class RegistryStore<Holder> {
  readonly leaseDuration: number;
  readonly #now: () => number;
  readonly #notify: (holder: Holder, list: StoredList) => void;
  /** In the order of their last renewal, which is the order in which they expire. */
  readonly #leases = new Map<string, HeldLease<Holder>>();
  #list: StoredList = { revision: 0, text: "" };
  #leaseRevision = 0;

  constructor(leaseDuration: number, now: () => number, notify: (holder: Holder, list: StoredList) => void) {
    this.leaseDuration = leaseDuration;
    this.#now = now;
    this.#notify = notify;
  }

  readList(known: number): StoredList | undefined {
    return this.#list.revision > known ? this.#list : undefined;
  }

  writeList(text: string, expected: number): number | undefined {
    if (expected !== this.#list.revision) return undefined;
    this.#list = { revision: expected + 1, text };
    for (const { holder } of this.#liveLeases().values()) this.#notify(holder, this.#list);
    return this.#list.revision;
  }

  renewLease(id: string, expected: number, holder: Holder): number | undefined {
    if (expected !== (this.readLease(id) ?? 0)) return undefined;
    this.#leases.delete(id);
    this.#leases.set(id, { revision: ++this.#leaseRevision, expiresAt: this.#now() + this.leaseDuration, holder });
    return this.#leaseRevision;
  }

  readLease(id: string): number | undefined {
    return this.#liveLeases().get(id)?.revision;
  }

  releaseLease(id: string): void {
    this.#leases.delete(id);
  }

  #liveLeases(): Map<string, HeldLease<Holder>> {
    const now = this.#now();
    for (const [id, { expiresAt }] of this.#leases) {
      if (expiresAt > now) break;
      this.#leases.delete(id);
    }
    return this.#leases;
  }
}
