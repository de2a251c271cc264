import type { Address } from "../../actor/addressing/address.ts";
import { errorMessage } from "../../actor/errors.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { formatDuration } from "../../conf/duration.ts";
import { RegistryRefusal } from "./registry.ts";
import type { ClusterSettings } from "./settings.ts";

const FIRST_RETRY_DELAY = 50;

/** The node that is to join. */
export interface JoiningNode {
  isTerminated(): boolean;
  /** Makes one attempt. Resolves when the node is a member, or when it was terminated meanwhile. */
  tryToJoin(contacts: readonly Address[]): Promise<void>;
}

/** Retries joins. Joins through different contacts take turns, and the first to succeed completes them all. */
export class Joiner {
  readonly #core: SystemCore;
  readonly #settings: ClusterSettings;
  readonly #node: JoiningNode;
  /** By their contacts, as text. */
  readonly #pending = new Map<string, Promise<void>>();
  #lastAttempt: Promise<unknown> = Promise.resolve();
  #hasJoined = false;

  constructor(core: SystemCore, settings: ClusterSettings, node: JoiningNode) {
    this.#core = core;
    this.#settings = settings;
    this.#node = node;
  }

  /** A failure is also logged, so the caller need not await it. */
  join(contacts: readonly Address[]): Promise<void> {
    const key = contacts.join(" ");
    let joining = this.#pending.get(key);
    if (joining === undefined) {
      this.#pending.set(key, joining = this.#joinWithRetries(contacts).finally(() => this.#pending.delete(key)));
      joining.catch((error) => this.#node.isTerminated() || this.#core.log.warning(errorMessage(error)));
    }
    return joining;
  }

  /** Tries until the node is a member or is terminated, or the registry refuses it. */
  async joinEventually(contacts: readonly Address[]): Promise<void> {
    while (!this.#node.isTerminated()) {
      try {
        return await this.join(contacts);
      } catch (error) {
        if ((error as Error).cause instanceof RegistryRefusal) return;
      }
    }
  }

  async #joinWithRetries(contacts: readonly Address[]): Promise<void> {
    const { clock, sleeps } = this.#core, { joinTimeout, heartbeatInterval } = this.#settings;
    const deadline = clock.now() + joinTimeout;
    for (let delay = FIRST_RETRY_DELAY; !this.#hasJoined && !this.#node.isTerminated(); delay *= 2) {
      try {
        await this.#takeTurn(contacts);
      } catch (cause) {
        if (this.#node.isTerminated()) break;
        const isRefused = cause instanceof RegistryRefusal;
        if (isRefused || clock.now() >= deadline) {
          const limit = isRefused ? "" : ` in ${formatDuration(joinTimeout)} (cluster.join-timeout)`;
          throw new Error(`Cannot join the cluster${limit}: ${errorMessage(cause)}`, { cause });
        }
        await sleeps.start(Math.min(delay, heartbeatInterval)).catch(() => {}); // termination ends the loop too
      }
    }
    if (this.#hasJoined) return;
    throw new Error("Cannot join the cluster: this node left, or its system terminated, before it was a member");
  }

  #takeTurn(contacts: readonly Address[]): Promise<void> {
    const attempt = this.#lastAttempt.then(async () => {
      if (this.#hasJoined || this.#node.isTerminated()) return;
      await this.#node.tryToJoin(contacts);
      this.#hasJoined = !this.#node.isTerminated();
    });
    this.#lastAttempt = attempt.catch(() => {});
    return attempt;
  }
}
