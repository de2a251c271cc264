import { Actor } from "../../../actor/actor.ts";
import type { ActorRef } from "../../../actor/actor_ref.ts";
import type { StoredList } from "../registry.ts";
import { answer, type ListChanged, type Request } from "./protocol.ts";

interface HeldLease {
  readonly revision: number;
  readonly expiresAt: number;
  readonly watcher: ActorRef<ListChanged>;
}

/** Holds the registry in the first node's memory. Its mailbox puts all writes in one order. */
export class RegistryActor extends Actor<Request> {
  readonly #leaseDuration: number;
  /** In the order of their last renewal, which is the order in which they expire. */
  readonly #leases = new Map<string, HeldLease>();
  #list: StoredList = { revision: 0, text: "" };
  #leaseRevision = 0;

  constructor(leaseDuration: number) {
    super();
    this.#leaseDuration = leaseDuration;
  }

  receive(request: Request, sender: ActorRef): void {
    const now = this.context.system.scheduler.now();
    for (const [id, { expiresAt }] of this.#leases) {
      if (expiresAt > now) break;
      this.#leases.delete(id);
    }
    sender.tell(answer(this.#serve(request, now)));
  }

  #serve(request: Request, now: number): unknown {
    switch (request.type) {
      case "cluster.read-list":
        return this.#list.revision > request.known ? this.#list : undefined;
      case "cluster.write-list":
        if (request.expected !== this.#list.revision) return undefined;
        this.#list = { revision: request.expected + 1, text: request.text };
        for (const { watcher } of this.#leases.values()) watcher.tell({ type: "cluster.list-changed", ...this.#list });
        return this.#list.revision;
      case "cluster.renew-lease": {
        const { id, expected, watcher } = request;
        if (expected !== (this.#leases.get(id)?.revision ?? 0)) return undefined;
        this.#leases.delete(id);
        this.#leases.set(id, { revision: ++this.#leaseRevision, expiresAt: now + this.#leaseDuration, watcher });
        return this.#leaseRevision;
      }
      case "cluster.read-lease":
        return this.#leases.get(request.id)?.revision;
      case "cluster.release-lease":
        return void this.#leases.delete(request.id);
    }
  }
}
