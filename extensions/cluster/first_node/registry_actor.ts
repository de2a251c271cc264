import { Actor } from "../../../actor/actor.ts";
import type { ActorRef } from "../../../actor/actor_ref.ts";
import { RegistryStore } from "../registry_store.ts";
import { answer, type ListChanged, type Request } from "./protocol.ts";

/** Holds the registry in the first node's memory. Its mailbox puts all writes in one order. */
export class RegistryActor extends Actor<Request> {
  readonly #store: RegistryStore<ActorRef<ListChanged>>;

  constructor(leaseDuration: number) {
    super();
    this.#store = new RegistryStore(
      leaseDuration,
      (delay, task) => this.context.system.scheduler.scheduleOnce(delay, task),
      (watcher, list) => watcher.tell({ type: "cluster.list-changed", ...list }),
    );
  }

  receive(request: Request, sender: ActorRef): void {
    sender.tell(answer(this.#serve(request)));
  }

  #serve(request: Request): unknown {
    switch (request.type) {
      case "cluster.read-list":
        return this.#store.readList(request.known);
      case "cluster.write-list":
        return this.#store.writeList(request.text, request.expected);
      case "cluster.renew-lease":
        return this.#store.renewLease(request.id, request.expected, request.watcher);
      case "cluster.read-lease":
        return this.#store.readLease(request.id);
      case "cluster.release-lease":
        return this.#store.releaseLease(request.id);
    }
  }
}
