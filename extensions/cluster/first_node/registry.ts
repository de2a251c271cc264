import type { ActorRef } from "../../../actor/actor_ref.ts";
import { Behaviors } from "../../../actor/behaviors.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import type { Registry, StoredList } from "../registry.ts";
import type { Answer, ListChanged, Request } from "./protocol.ts";

/** A client of the first node's `RegistryActor`. It holds a ref, so it never reaches a restarted first node. */
export class FirstNodeRegistry implements Registry {
  readonly description: string;
  readonly #core: SystemCore;
  readonly #actor: ActorRef<Request>;
  readonly #timeout: number;
  readonly #watcher: ActorRef<ListChanged>;
  #listener: ((list: StoredList) => void) | undefined;

  constructor(core: SystemCore, actor: ActorRef<Request>, timeout: number) {
    this.description = `the first node (${actor.path.address})`;
    this.#core = core;
    this.#actor = actor;
    this.#timeout = timeout;
    this.#watcher = core.systemGuardian.spawn(
      Behaviors.receive(({ revision, text }: ListChanged) => this.#listener?.({ revision, text })),
    );
  }

  readList(known: number): Promise<StoredList | undefined> {
    return this.#ask({ type: "cluster.read-list", known });
  }

  writeList(text: string, expected: number): Promise<number | undefined> {
    return this.#ask({ type: "cluster.write-list", text, expected });
  }

  watchList(listener: (list: StoredList) => void): void {
    this.#listener = listener;
  }

  renewLease(id: string, expected: number): Promise<number | undefined> {
    return this.#ask({ type: "cluster.renew-lease", id, expected, watcher: this.#watcher });
  }

  readLease(id: string): Promise<number | undefined> {
    return this.#ask({ type: "cluster.read-lease", id });
  }

  releaseLease(id: string): Promise<void> {
    return this.#ask({ type: "cluster.release-lease", id });
  }

  close(): void {
    this.#listener = undefined;
    this.#core.stop(this.#watcher);
  }

  async #ask<T>(request: Request): Promise<T> {
    return (await this.#actor.ask<Answer<T>>(request, { timeout: this.#timeout })).value;
  }
}
