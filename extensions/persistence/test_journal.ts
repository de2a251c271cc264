// How the testkit gives a system a journal in memory. It loads no database code.
import type { ActorSystem } from "../../actor/actor_system.ts";
import { toMillis } from "../../conf/duration.ts";
import { getChoice } from "../../conf/internal.ts";
import type { Duration } from "../../conf/mod.ts";
import { type JournalIo, MemoryStore, plainIo } from "./memory_store.ts";
import type { Store } from "./store.ts";

export { type JournalIo, MemoryStore };

/** Makes the writes of a kit's persistent actors slow, or fail. Snapshots are not affected. */
export interface TestJournal {
  /** Makes the next write of events fail. With `stored: true` it stores them first, as when only the reply is lost. */
  failNextWrite(options?: { stored?: boolean }): void;
  /** Makes each later write of events wait this long, on the system's clock. Zero ends that. */
  delayWrites(duration: Duration): void;
}

interface Installation {
  store?: MemoryStore;
  /** Whether to use memory even if `database.uri` names a file or a server. */
  isSimulation?: boolean;
  io?: JournalIo;
  /** For each write that is due to fail, whether it is stored first. */
  failures?: boolean[];
  delay?: number;
}

const installations = new WeakMap<ActorSystem, Installation>();

/** Marks `system` as under test. Call it before the journal's first use. Later calls replace the given fields. */
export function installTestJournal(
  system: ActorSystem,
  options: Pick<Installation, "store" | "isSimulation" | "io"> = {},
): void {
  installations.set(system, Object.assign(installations.get(system) ?? {}, options));
}

export function isUnderTest(system: ActorSystem): boolean {
  return installations.has(system);
}

export function hasDatabaseInMemory({ config }: ActorSystem): boolean {
  return config.getString("database.uri") === "sqlite::memory:";
}

/** Whether the system's journal is a `MemoryStore`, and not its database. */
export function usesMemoryStore(system: ActorSystem): boolean {
  const choice = getChoice(system.config, "persistence.journal", ["auto", "database", "memory"]);
  if (choice !== "auto") return choice === "memory";
  const installation = installations.get(system);
  return installation !== undefined && (installation.isSimulation || hasDatabaseInMemory(system));
}

function installationOf(system: ActorSystem): Installation {
  const installation = installations.get(system);
  if (installation === undefined) throw new TypeError("Cannot control the journal: pass a kit's or a spec's .system");
  if (usesMemoryStore(system)) return installation;
  throw new Error("Cannot control a journal that is in a database: set persistence.journal = memory");
}

/** The store of a system under test. */
export function storeOf(system: ActorSystem): MemoryStore {
  return installationOf(system).store ??= new MemoryStore();
}

/** The controls of the journal in memory that a kit's system has. Throws if its journal is in a database. */
export function testJournal(system: ActorSystem): TestJournal {
  const installation = installationOf(system);
  return {
    failNextWrite: (options) => void (installation.failures ??= []).push(options?.stored ?? false),
    delayWrites: (duration) => void (installation.delay = toMillis(duration, "delay")),
  };
}

/** The system's access to its `MemoryStore`, with the faults that its test asks for. */
export function connectMemoryStore(system: ActorSystem): Store {
  const installation = installations.get(system);
  if (installation === undefined) return new MemoryStore().connect(plainIo);
  const store = storeOf(system).connect((kind, id, effect) => (installation.io ?? plainIo)(kind, id, effect));
  return {
    ...store,
    async append(id, write) {
      const isStoredFirst = installation.failures?.shift();
      if (installation.delay) await system.scheduler.sleep(installation.delay);
      if (isStoredFirst === undefined) return await store.append(id, write);
      if (isStoredFirst) await store.append(id, write);
      throw new Error("the test called failNextWrite");
    },
  };
}
