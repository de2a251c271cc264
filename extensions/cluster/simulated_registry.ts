import { formatDuration } from "../../conf/duration.ts";
import type { Clock } from "../../actor/runtime/clock.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { checkLeaseDuration, type Registry, type StoredList } from "./registry.ts";
import { provideRegistry } from "./provided_registry.ts";
import { RegistryStore } from "./registry_store.ts";
import type { ClusterSettings } from "./settings.ts";

type Listener = (list: StoredList) => void;

/** The range of the time that a request, an answer or an announcement is under way, in milliseconds. */
const LATENCY = { min: 0.5, max: 1.5 };

/**
 * A registry for the nodes of one simulated run. Like JetStream it is outside all of them, so any node may crash.
 * Traffic to and from a node moves on that node's clock, so it waits while the node is paused and ends when it dies.
 */
export class SimulatedRegistry {
  /** Called before each request leaves a node. A `cut` made here loses that request. */
  onRequest: ((core: SystemCore, name: string) => void) | undefined;
  readonly #clock: Clock;
  readonly #cuts = new WeakMap<SystemCore, Set<object>>();
  #store: RegistryStore<Listener> | undefined;

  /** Leases expire by `clock`. */
  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /**
   * Offers the registry to a node. With `isDefault`, the node takes it unless its config asks for the first node's.
   * Without, it takes it when it joins with no address, or when another node already has.
   */
  attach(core: SystemCore, { isDefault = false }: { isDefault?: boolean } = {}): void {
    provideRegistry(core.system, {
      isDefault: () => isDefault || this.#store !== undefined,
      open: (settings) => this.#open(core, settings),
    });
  }

  /** Loses all traffic between a node and the registry, until the returned function is called. Cuts may overlap. */
  cut(core: SystemCore): () => void {
    const cuts = this.#cuts.get(core) ?? new Set(), cut = {};
    this.#cuts.set(core, cuts.add(cut));
    return () => void cuts.delete(cut);
  }

  #open(core: SystemCore, { leaseDuration, requestTimeout }: ClusterSettings): Registry {
    const store = this.#store ??= new RegistryStore(
      leaseDuration,
      (delay, task) => this.#clock.schedule(delay, task),
      (hear, list) => hear(list),
    );
    checkLeaseDuration(leaseDuration, store.leaseDuration, "");
    const request = <T>(name: string, serve: () => T): Promise<T> => this.#request(core, name, serve, requestTimeout);
    let listener: Listener | undefined;
    const hear: Listener = (list) => listener && this.#carry(core, () => listener?.(list));
    return {
      description: "the simulated registry",
      readList: (known) => request("readList", () => store.readList(known)),
      writeList: (text, expected) => request("writeList", () => store.writeList(text, expected)),
      watchList: (given) => void (listener = given),
      renewLease: (id, expected) => request("renewLease", () => store.renewLease(id, expected, hear)),
      readLease: (id) => request("readLease", () => store.readLease(id)),
      releaseLease: (id) => request("releaseLease", () => store.releaseLease(id)),
      close: () => void (listener = undefined),
    };
  }

  #request<T>(core: SystemCore, name: string, serve: () => T, timeout: number): Promise<T> {
    this.onRequest?.(core, name);
    return new Promise((resolve, reject) => {
      const timer = core.clock.schedule(timeout, () => reject(new Error(`no answer in ${formatDuration(timeout)}`)));
      this.#carry(core, () => {
        const result = serve();
        this.#carry(core, () => {
          timer.cancel();
          resolve(result);
        });
      });
    });
  }

  /** Calls `arrive` after a short delay, unless the node is cut off now. */
  #carry(core: SystemCore, arrive: () => void): void {
    if (this.#cuts.get(core)?.size) return;
    core.clock.schedule(LATENCY.min + core.random() * (LATENCY.max - LATENCY.min), arrive);
  }
}
