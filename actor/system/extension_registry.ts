import { AsyncLocalStorage } from "node:async_hooks";
import type { ActorSystem } from "../actor_system.ts";
import { SystemTerminatedError } from "../errors.ts";
import type { ExtensionId } from "../extension.ts";
import type { SystemCore } from "./system_core.ts";
import { discard, isThenable } from "../util/thenable.ts";

interface Hooks {
  start?(): unknown;
  [Symbol.asyncDispose]?(): unknown;
  [Symbol.dispose]?(): unknown;
}

interface Entry {
  readonly name: string;
  state: "creating" | "starting" | "settled" | "failed";
  /** The instance, or the factory's error once "failed". */
  outcome: unknown;
  started: Promise<unknown> | undefined;
  isAwaited: boolean;
  /** What its factory or its start looked up, and must outlive it. */
  readonly uses: Set<Entry>;
  /** What its start waits for. */
  readonly awaits: Set<Entry>;
}

/** An extension that is due to be disposed. */
export interface Disposal {
  readonly name: string;
  run(): Promise<void>;
}

/** The extension whose `start()` the current code descends from. */
const starter = new AsyncLocalStorage<Entry>();

/** The chain of waiting starts that leads from `from` to `to`. These chains have no cycles, so the search ends. */
function waitChain(from: Entry, to: Entry): Entry[] | undefined {
  if (from === to) return [to];
  for (const next of from.state === "starting" ? from.awaits : []) {
    const rest = waitChain(next, to);
    if (rest !== undefined) return [from, ...rest];
  }
  return undefined;
}

/** One system's extension instances. */
export class ExtensionRegistry {
  readonly #core: SystemCore;
  readonly #entries = new Map<ExtensionId, Entry>();
  /** The factories and starts that are on the call stack, outermost first. */
  readonly #creating: Entry[] = [];
  #isClosed = false;

  constructor(core: SystemCore) {
    this.#core = core;
  }

  has(id: ExtensionId): boolean {
    const state = this.#entries.get(id)?.state;
    return state === "starting" || state === "settled";
  }

  get<T>(id: ExtensionId<T>, factory: (system: ActorSystem) => T): T {
    return this.#lookUp(id, factory).outcome as T;
  }

  async ready<T>(id: ExtensionId<T>, factory: (system: ActorSystem) => T): Promise<T> {
    const entry = this.#lookUp(id, factory);
    entry.isAwaited = true;
    const waiter = starter.getStore();
    if (waiter?.state === "starting" && entry.state === "starting") {
      const chain = waitChain(entry, waiter);
      if (chain !== undefined) throw this.#cycleError(chain);
      waiter.awaits.add(entry);
    }
    await entry.started;
    return entry.outcome as T;
  }

  /** Refuses new extensions from now on, and lists the existing ones, each before those that it uses. */
  close(): Disposal[] {
    this.#isClosed = true;
    const unseen = new Set(this.#entries.values()); // `uses` may also hold another system's extensions
    const order: Entry[] = [];
    const visit = (entry: Entry): void => {
      if (!unseen.delete(entry)) return;
      entry.uses.forEach(visit);
      if (entry.state !== "failed") order.push(entry);
    };
    this.#entries.forEach(visit);
    return order.reverse().map((entry) => ({ name: entry.name, run: () => dispose(entry) }));
  }

  /** The chain starts at the member that was asked for first, wherever the cycle was noticed. */
  #cycleError(cycle: Entry[]): Error {
    const first = cycle.indexOf([...this.#entries.values()].find((entry) => cycle.includes(entry))!);
    const names = [...cycle.slice(first), ...cycle.slice(0, first + 1)].map(({ name }) => name);
    return new Error(`Cannot load extension ${names[0]}: it depends on itself: ${names.join(" -> ")}`);
  }

  #lookUp(id: ExtensionId, factory: (system: ActorSystem) => unknown): Entry {
    const entry = this.#entries.get(id) ?? this.#create(id, factory);
    if (entry.state === "creating") throw this.#cycleError(this.#creating.slice(this.#creating.indexOf(entry)));
    if (entry.state === "failed") throw entry.outcome;
    const user = this.#creating.at(-1) ?? starter.getStore();
    if (user?.state === "creating" || user?.state === "starting") user.uses.add(entry);
    return entry;
  }

  #create(id: ExtensionId, factory: (system: ActorSystem) => unknown): Entry {
    const { name } = id;
    if (this.#isClosed) throw new SystemTerminatedError(`Cannot load extension ${name}: the system has terminated`);
    const entry: Entry = {
      name,
      state: "creating",
      outcome: undefined,
      started: undefined,
      isAwaited: false,
      uses: new Set(),
      awaits: new Set(),
    };
    this.#entries.set(id, entry);
    this.#creating.push(entry);
    try {
      entry.outcome = factory(this.#core.system);
      if (isThenable(entry.outcome)) {
        discard(entry.outcome);
        throw new TypeError(`Cannot load extension ${name}: its factory is async; do async work in a start() method`);
      }
    } catch (error) {
      entry.state = "failed";
      entry.outcome = error;
    }
    if (entry.state === "creating") this.#start(entry);
    this.#creating.pop();
    return entry;
  }

  #start(entry: Entry): void {
    const instance = entry.outcome as Hooks | undefined;
    entry.state = typeof instance?.start === "function" ? "starting" : "settled";
    if (entry.state === "settled") return;
    let run!: () => void;
    // The promise exists before start() runs, as start() may reach an extension that waits for this one.
    entry.started = new Promise((resolve, reject) => {
      run = () => starter.run(entry, async () => await instance!.start!()).then(resolve, reject);
    }).finally(() => entry.state = "settled");
    entry.started.catch((error) => {
      if (!entry.isAwaited) this.#core.log.error(`Extension ${entry.name} failed to start`, error);
    });
    run();
  }
}

/** An instance whose start failed is disposed too: it may hold part of what it was acquiring. */
async function dispose(entry: Entry): Promise<void> {
  await entry.started?.catch(() => {});
  const instance = entry.outcome as Hooks | undefined;
  await (instance?.[Symbol.asyncDispose] ?? instance?.[Symbol.dispose])?.call(instance);
}
