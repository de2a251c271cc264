// How long a cluster on JetStream takes to converge, and what its heartbeats cost. It starts its own nats-server.
// deno run -A bench/cluster.ts
import { ActorSystem } from "@troupe/troupe";
import { Cluster, ClusterEvent } from "@troupe/troupe/extensions";
import { natsConnectionOf } from "../actor/remote/handle.ts";
import { startNats } from "../tests/support/nats.ts";
import { figure, median, millisecondsOf, printTable, verifyCount } from "./report.ts";

const SIZES = [5, 50];
const ROUNDS = 3;
/** Past the first beats, in which a new member reads more leases than later. */
const SETTLING = 2_500;
const WINDOW = 5_000;

interface Round {
  readonly converge: number;
  readonly oneMore: number;
  readonly messages: number;
  readonly bytes: number;
}

function seesMembers(system: ActorSystem, count: number): Promise<void> {
  return new Promise((resolve) => {
    const check = (): void => void (Cluster.get(system).state.members.length === count && resolve());
    system.eventStream.subscribe(check, ClusterEvent);
    check();
  });
}

/** From the calls of `join` until every system has every member. */
function timeToJoin(joiners: ActorSystem[], all: ActorSystem[]): Promise<number> {
  return millisecondsOf(async () => {
    await Promise.all(joiners.map((system) => Cluster.get(system).join()));
    await Promise.all(all.map((system) => seesMembers(system, all.length)));
  });
}

/** What the clients have sent and received, without subjects and the protocol's framing. */
function trafficOf(systems: ActorSystem[]): [messages: number, bytes: number] {
  return systems.map((system) => natsConnectionOf(system)!.stats()).reduce<[number, number]>(
    ([messages, bytes], its) => [messages + its.inMsgs + its.outMsgs, bytes + its.inBytes + its.outBytes],
    [0, 0],
  );
}

async function runRound(name: string, size: number, config: string): Promise<Round> {
  const create = (): Promise<ActorSystem> => ActorSystem.create(name, { ambient: false, config });
  const systems = await Promise.all(Array.from({ length: size }, create)), late = await create();
  try {
    const converge = await timeToJoin(systems, systems), { scheduler } = late;
    await scheduler.sleep(SETTLING);
    const before = trafficOf(systems), seconds = await millisecondsOf(() => scheduler.sleep(WINDOW)) / 1000;
    const [messages, bytes] = trafficOf(systems).map((total, index) => (total - before[index]) / seconds);
    for (const system of systems) {
      const { members, unreachable } = Cluster.get(system).state;
      verifyCount("the reachable members", members.length - unreachable.length, size);
    }
    return { converge, messages, bytes, oneMore: await timeToJoin([late], [...systems, late]) };
  } finally {
    await Promise.all([...systems, late].map((system) => system.terminate()));
  }
}

/** Prints the time to converge and the heartbeat traffic at 5 and at 50 systems, all in this process. */
export async function benchCluster(): Promise<void> {
  await using nats = await startNats({ jetstream: true });
  const rows = [[
    "systems",
    "all join at once (ms)",
    "one more joins (ms)",
    "messages/s",
    "per system",
    "payload kB/s",
  ]];
  for (const size of SIZES) {
    const rounds: Round[] = [];
    while (rounds.length < ROUNDS) {
      rounds.push(await runRound(`bench-${size}-${rounds.length}`, size, `loglevel = ERROR\n${nats.config}`));
    }
    const [converge, oneMore, messages, bytes] = (["converge", "oneMore", "messages", "bytes"] as const)
      .map((key) => median(rounds.map((round) => round[key])));
    rows.push([size, converge, oneMore, messages, messages / size, bytes / 1000].map(figure));
  }
  printTable(`A cluster on JetStream, with a heartbeat each second (medians of ${ROUNDS})`, rows);
}

if (import.meta.main) await benchCluster();
