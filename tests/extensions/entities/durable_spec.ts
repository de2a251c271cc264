// One spec for simulated nodes and for real processes: three nodes write to the same carts while faults strike, and
// the history of all calls, with a last read of the journal, must be linearizable. So no acknowledged write is lost.
import { Cluster, Journal, MemberRemoved, PersistError } from "@troupe/troupe/extensions";
import { ActorCrashed } from "@troupe/troupe";
import { exploreNodes, type MultiNodeSpec, multiNodeTest } from "@troupe/troupe/multinode";
import type { FaultKind } from "@troupe/troupe/testkit";
import { storeOf } from "../../../extensions/persistence/test_journal.ts";
import { startNats } from "../../support/nats.ts";
import { PostgresServer } from "../../support/postgres.ts";
import { SHORT_TIMINGS } from "../cluster/faults_spec.ts";
import { Carts } from "./cart.ts";

const ROLES = ["a", "b", "c"];
const IDS = ["x", "y", "z"];
const COMMON = `test.strict = on, cluster.roles = [shop], testconductor.barrier-timeout = 3m`;

type Input = { id: string; add?: string };

const MODEL = {
  initial: [] as string[],
  key: ({ id }: Input) => id,
  step(items: string[], { add }: Input): { state: string[]; output: number | string[] } {
    if (add === undefined) return { state: items, output: items };
    return { state: [...items, add].sort(), output: items.length + 1 };
  },
};

/** What happened in all the runs of this process, to show that the faults reached what they should. */
export const tally = { acknowledged: 0, unknown: 0, removals: 0, fencedWrites: 0 };

interface Plan {
  /** How long the spec's steps last, as a multiple of their simulated length. */
  readonly pace: number;
  readonly isFenced?: boolean;
  /** By default every kind. */
  readonly kinds?: readonly FaultKind[];
  /** Runs on the first node beside its calls, which go on until it has finished. */
  readonly script?: (spec: MultiNodeSpec) => Promise<void>;
}

const bootWith = ({ isFenced = true }: Plan) => async (spec: MultiNodeSpec) => {
  const { system } = spec;
  spec.history(MODEL, { name: "carts" }); // so that it is judged even if every body is cut short
  if (!isFenced) storeOf(system).isFenced = false;
  system.eventStream.subscribe(({ member }) => {
    if (member.address.equals(system.address) && !system.isTerminating) tally.removals++;
  }, MemberRemoved);
  system.eventStream.subscribe(({ error }) => {
    if (error instanceof PersistError && error.isConflict) tally.fencedWrites++;
  }, ActorCrashed);
  const cluster = Cluster.get(system);
  await Carts.ready(system);
  await cluster.join().catch((error) => cluster.isTerminated || Promise.reject(error));
};

const bodyWith = ({ pace, script }: Plan) => async (spec: MultiNodeSpec) => {
  const { system } = spec, history = spec.history(MODEL, { name: "carts" });
  let items = 0;
  const call = (id: string, isWrite: boolean): Promise<unknown> => {
    const cart = Carts.get(system).ref(id), options = { timeout: 300 * pace }, item = `${spec.myself}${items++}`;
    if (!isWrite) return history.record({ id }, () => cart.call({ type: "read", from: "journal" }, options));
    const added = history.record({ id, add: item }, () => cart.call({ type: "add", item }, options));
    added.then(() => tally.acknowledged++, () => tally.unknown++);
    return added;
  };
  let isScriptRunning = script !== undefined && spec.isNode("a");
  const scripted = isScriptRunning ? script!(spec).finally(() => isScriptRunning = false) : undefined;
  scripted?.catch(() => {}); // awaited below
  for (let count = 0; (count < 12 || isScriptRunning) && !Cluster.get(system).isTerminated; count++) {
    await call(IDS[Math.floor(system.random() * IDS.length)], system.random() < 0.7).catch(() => {});
    await system.scheduler.sleep(system.random() * 200 * pace);
  }
  await scripted;
  await spec.eventually("a member can write to every cart again", async () => {
    if (!Cluster.get(system).isTerminated) {
      await Promise.all(IDS.map((id) => call(id, false).then(() => call(id, true))));
    }
    return true;
  }, { max: 30_000 * pace });
  for (const id of IDS) {
    await history.record(
      { id },
      async () => (await Journal.get(system).events(id)).map(({ event }) => event as string).sort(),
    );
  }
  await spec.enterBarrier("done");
};

/** A stale writer's crash, and that of a recovery which an injected fault broke, are part of the design. */
const failOnCrash = ({ error }: ActorCrashed) => {
  for (let cause = error; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof PersistError || cause.name === "InjectedFaultError") return false;
  }
  return true;
};

/** Tries `runs` seeds under every kind of fault. */
export function exploreCarts(runs: number, changes: Omit<Plan, "pace"> = {}, config = "") {
  const plan = { pace: 1, ...changes };
  return exploreNodes({
    roles: ROLES,
    runs,
    ambient: false,
    config: `${COMMON}\n${SHORT_TIMINGS}\nentities.passivate-after = 700ms\n${config}`,
    faults: { crashable: ROLES, longest: "2s", kinds: changes.kinds },
    failOnCrash,
    boot: bootWith(plan),
  }, bodyWith(plan));
}

/** Starts a nats-server and a PostgreSQL, and gives the config that names them. */
export async function startServers() {
  await using stack = new AsyncDisposableStack();
  const nats = stack.use(await startNats({ jetstream: true })), postgres = stack.use(await PostgresServer.create());
  const servers = stack.move();
  return {
    config: `${nats.config}\ndatabase.uri = "${postgres.uri}"`,
    [Symbol.asyncDispose]: () => servers.disposeAsync(),
  };
}

/** Registers the spec for three processes on nats-server and PostgreSQL. A lease there lasts 2.9 s. */
export function testCartsInProcesses(
  meta: ImportMeta,
  name: string,
  { script, seed, ignore }: { script?: Plan["script"]; seed?: number; ignore?: boolean },
) {
  const plan = { pace: 3, script };
  multiNodeTest(meta, name, {
    roles: ROLES,
    ambient: false,
    ignore,
    config: `${COMMON}, multinode.mode = processes, test.seed = ${seed ?? null}
      cluster { heartbeat-interval = 200ms, unreachable-after = 1500ms, auto-down-unreachable-after = 1s }`,
    faults: seed !== undefined && { kinds: ["crash", "pause"], crashable: ROLES, longest: "6s" },
    failOnCrash,
    setup: startServers,
    boot: bootWith(plan),
  }, bodyWith(plan));
}
