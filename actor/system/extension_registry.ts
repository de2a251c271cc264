import { AsyncLocalStorage } from "node:async_hooks";
import { SystemTerminatedError } from "../errors.ts";
import type { Strictness } from "../events/strictness.ts";
import { discard, isThenable } from "../util/thenable.ts";

/** What the registry needs from its system. `system` is what factories are given. */
interface RegistryHost<System> {
  readonly system: System;
  readonly strict: Strictness;
  callbackFailed(what: string, error: unknown): void;
}

/** An extension's id. Ids are compared by identity; the name is for messages. */
interface Key {
  readonly name: string;
}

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
  /** The extensions that its factory or `start()` looked up. They are disposed after it. */
  readonly uses: Set<Entry>;
  /** The extensions whose `ready` its `start()` has called. */
  readonly awaits: Set<Entry>;
}

/** An extension that is due to be disposed. */
export interface Disposal {
  readonly name: string;
  run(): Promise<void>;
}

/** The extension whose `start()` is running in the current async context. */
const startingExtension = new AsyncLocalStorage<Entry>();

/** Finds a chain of extensions from `from` to `to`, each waiting for the next to start. Cycles are never recorded. */
function waitChain(from: Entry, to: Entry): Entry[] | undefined {
  if (from === to) return [to];
  for (const next of from.state === "starting" ? from.awaits : []) {
    const rest = waitChain(next, to);
    if (rest !== undefined) return [from, ...rest];
  }
  return undefined;
}

/** One system's extension instances. */
export class ExtensionRegistry<System> {
  readonly #host: RegistryHost<System>;
  readonly #entries = new Map<Key, Entry>();
  readonly #overrides = new Map<Key, (system: System) => unknown>();
  readonly #fromLibraries = new Map<string, Key>();
  /** Why an extension may not be created, by its name. */
  readonly #forbidden = new Map<string, string>();
  /** The factories and starts that are on the call stack, outermost first. */
  readonly #creating: Entry[] = [];
  #isClosed = false;

  constructor(host: RegistryHost<System>) {
    this.#host = host;
  }

  /** Makes this system call `factory` in place of the extension's own. */
  override(id: Key, factory: (system: System) => unknown): void {
    this.#overrides.set(id, factory);
  }

  /** The factories given to `override`, by extension. */
  get overrides(): ReadonlyMap<Key, (system: System) => unknown> {
    return this.#overrides;
  }

  /** Refuses to create the extensions that have one of these names. `why` completes the error. */
  forbid(names: readonly string[], why: string): void {
    for (const name of names) this.#forbidden.set(name, why);
  }

  /** Notes an extension that a library brought, so that another of the same name can be reported. */
  addFromLibrary(id: Key): void {
    this.#fromLibraries.set(id.name, id);
  }

  has(id: Key): boolean {
    const state = this.#entries.get(id)?.state;
    return state === "starting" || state === "settled";
  }

  get<T>(id: Key, factory: (system: System) => T): T {
    return this.#lookUp(id, factory).outcome as T;
  }

  async ready<T>(id: Key, factory: (system: System) => T): Promise<T> {
    const entry = this.#lookUp(id, factory);
    entry.isAwaited = true;
    const waiter = startingExtension.getStore();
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

  /** The message lists the cycle from the extension that was looked up first. */
  #cycleError(cycle: Entry[]): Error {
    const first = cycle.indexOf([...this.#entries.values()].find((entry) => cycle.includes(entry))!);
    const names = [...cycle.slice(first), ...cycle.slice(0, first + 1)].map(({ name }) => name);
    return new Error(`Cannot load extension ${names[0]}: it depends on itself: ${names.join(" -> ")}`);
  }

  #lookUp(id: Key, factory: (system: System) => unknown): Entry {
    const entry = this.#entries.get(id) ?? this.#create(id, factory);
    if (entry.state === "creating") throw this.#cycleError(this.#creating.slice(this.#creating.indexOf(entry)));
    if (entry.state === "failed") throw entry.outcome;
    const user = this.#creating.at(-1) ?? startingExtension.getStore();
    if (user?.state === "creating" || user?.state === "starting") user.uses.add(entry);
    return entry;
  }

  #create(id: Key, factory: (system: System) => unknown): Entry {
    const { name } = id;
    if (this.#isClosed) throw new SystemTerminatedError(`Cannot load extension ${name}: the system has terminated`);
    if (this.#forbidden.has(name)) throw new Error(`Cannot load extension ${name}: ${this.#forbidden.get(name)}`);
    if ((this.#fromLibraries.get(name) ?? id) !== id && !this.#overrides.has(id)) {
      this.#host.strict.report(
        `The extension ${name} in libraries does not replace the other one of that name, which is being created too. ` +
          `To replace it, pass overrides: [${name}.override(() => fake)]; otherwise give them different names`,
      );
    }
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
      entry.outcome = (this.#overrides.get(id) ?? factory)(this.#host.system);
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
    // Store the promise before calling start(), which may look up an extension that waits for this one.
    entry.started = new Promise((resolve, reject) => {
      run = () => startingExtension.run(entry, async () => await instance!.start!()).then(resolve, reject);
    }).finally(() => entry.state = "settled");
    entry.started.catch((error) => {
      if (!entry.isAwaited) this.#host.callbackFailed(`Extension ${entry.name} failed to start`, error);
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
