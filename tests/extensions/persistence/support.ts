import { type ActorRef, ActorSystem, Failure, type LogEvent } from "@troupe/troupe";
import { Journal, PersistentActor, type PersistentActorOptions } from "@troupe/troupe/extensions";
import { TestKit } from "@troupe/troupe/testkit";

/** A command is a function, which the actor runs on itself. Its result or its error is the reply. */
type Command = (actor: List) => unknown;

/** Keeps its events in a list. It catches every error, as the hardest case for the restart after a failed write. */
export class List extends PersistentActor<Command, unknown, unknown[]> {
  applied = 0;

  constructor(persistenceId: string, options: Partial<PersistentActorOptions<unknown[]>> = {}) {
    super({ persistenceId, initial: [], ...options });
  }

  applyEvent(state: unknown[], event: unknown) {
    this.applied++;
    state.push(event);
    return state;
  }

  async receive(command: Command, sender: ActorRef) {
    try {
      sender.tell({ result: await command(this) });
    } catch (error) {
      sender.tell(new Failure(error));
    }
  }
}

export function remoteControl(ref: ActorRef<Command>) {
  const run = async <T>(command: (actor: List) => T) =>
    (await ref.ask(() => command, { timeout: "1 minute" }) as { result: Awaited<T> }).result;
  return {
    ref,
    run,
    persist: (...events: unknown[]) => run((actor) => actor.persist(...events)),
    state: () => run((actor) => [...actor.state]),
  };
}

export function startList(system: ActorSystem, id: string, options?: Partial<PersistentActorOptions<unknown[]>>) {
  return remoteControl(system.actorOf(() => new List(id, options)));
}

export function newKit(config: object = {}, time: "virtual" | "real" = "virtual") {
  return TestKit.create({ time, ambient: false, config: { test: { strict: true }, ...config } });
}

export async function storedEvents(system: ActorSystem, id: string) {
  return (await Journal.get(system).events(id)).map(({ event }) => event);
}

/** A system outside any kit, as in production, with the messages that it logs. */
export async function newSystem(config: object = {}) {
  const logs: LogEvent[] = [];
  const system = await ActorSystem.create("app", { ambient: false, config, logSink: (event) => logs.push(event) });
  return { system, logs, [Symbol.asyncDispose]: () => system.terminate() };
}

/** One of each kind of value that an event can hold. */
export function everyKindOfValue() {
  return {
    text: `'); drop table troupe_events; -- $1 \\u0000 "é" 🎭`,
    odd: ["a\0b", "\ud800", { "k\0": 1 }, { $date: "no date" }, { $ref: 1, other: 2 }, JSON.parse('{"__proto__":1}')],
    numbers: [0, -0, 1.5, 1e300, 2 ** 60, NaN, Infinity, -Infinity, -(2n ** 70n)],
    nothing: [null, undefined, { absent: undefined }, "", [], {}],
    at: new Date("2030-02-03T04:05:06.789Z"),
    map: new Map<unknown, unknown>([[1n, new Set([true, new Date(0)])], [{ z: 1, a: 2 }, new Map()]]),
    bytes: new Uint8Array([9, 0, 255, 1]).subarray(1),
  };
}
