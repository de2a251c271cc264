import type { SystemCore } from "../../actor/system/system_core.ts";
import { EMPTY_LIST, formatList, type MemberList, parseList } from "./member_list.ts";
import type { Registry, StoredList } from "./registry.ts";
import type { ClusterSettings } from "./settings.ts";

const FIRST_BACKOFF = 4;

/** One node's copy of the registry's member list. It may skip revisions, and never goes back. */
export class SharedList {
  current: MemberList = EMPTY_LIST;
  revision = 0;
  readonly #core: SystemCore;
  readonly #settings: ClusterSettings;
  readonly #registry: Registry;
  readonly #onChange: () => void;

  constructor(core: SystemCore, settings: ClusterSettings, registry: Registry, onChange: () => void) {
    this.#core = core;
    this.#settings = settings;
    this.#registry = registry;
    this.#onChange = onChange;
    registry.watchList((stored) => {
      try {
        this.#accept(stored);
      } catch {
        // The list cannot be parsed. The next refresh reads it again, and reports the error to its caller.
      }
    });
  }

  async refresh(): Promise<void> {
    const stored = await this.#registry.readList(this.revision);
    if (stored !== undefined) this.#accept(stored);
  }

  /** Applies `change` to the latest list, again each time that another node's write gets in first. */
  async update(change: (list: MemberList) => MemberList): Promise<void> {
    const { clock, random, sleeps } = this.#core, { heartbeatInterval, unreachableAfter } = this.#settings;
    const deadline = clock.now() + unreachableAfter;
    for (let backoff = FIRST_BACKOFF;; backoff *= 2) {
      const next = change(this.current);
      if (next === this.current) return;
      const text = formatList(next), revision = await this.#registry.writeList(text, this.revision);
      if (revision !== undefined) return this.#accept({ revision, text });
      if (clock.now() > deadline) throw new Error("other nodes kept changing the member list first");
      await sleeps.start(random() * Math.min(backoff, heartbeatInterval));
      await this.refresh();
    }
  }

  #accept({ revision, text }: StoredList): void {
    if (!(revision > this.revision)) return;
    this.current = parseList(text);
    this.revision = revision;
    this.#onChange();
  }
}
