// Measures entities in a process of its own, which can run the collector, and prints the figures as one line of JSON.
import { Actor, ActorSystem, type ReplyTo } from "@troupe/troupe";
import { Cluster, defineEntity } from "@troupe/troupe/extensions";
import { interleave, median, millisecondsOf, verifyCount } from "../report.ts";

const CALLS = 200_000;
const LIVE = 100_000;

/** Times are in nanoseconds for a call, and otherwise in milliseconds. */
export interface EntityFigures {
  readonly calls: { plain: number; alone: number; inCluster: number };
  readonly live: { count: number; plainBytes: number; entityBytes: number; startTime: number };
  readonly pauses: { entities: number; join: number; leave: number }[];
}

type Where = { type: "where"; replyTo: ReplyTo<number> };

class Place extends Actor<Where> {
  receive({ replyTo }: Where): void {
    replyTo.tell(this.context.system.address.port ?? 0);
  }
}

const Places = defineEntity<Where>("Place", () => new Place(), { passivateAfter: "1 hour" });
const create = (config = "") =>
  ActorSystem.create("bench", { ambient: false, config: `loglevel = WARNING, ${config}` });
const where = (system: ActorSystem, id: string) =>
  Places.get(system).ref(id).call({ type: "where" }, { timeout: "1m" });

async function addMember(members: ActorSystem[]): Promise<ActorSystem> {
  const system = await create("remote.transport = tcp, cluster.unreachable-after = 1m");
  await Cluster.get(system).join((members[0] ?? system).address);
  await Places.ready(system);
  members.push(system);
  return system;
}

async function startAll(system: ActorSystem, count: number): Promise<number[]> {
  const ports: number[] = [];
  for (let first = 0; first < count; first += 1000) {
    ports.push(...await Promise.all(Array.from({ length: 1000 }, (_, at) => where(system, `cart-${first + at}`))));
  }
  return ports;
}

async function terminateAll(members: ActorSystem[]): Promise<void> {
  for (const system of members.toReversed()) await system.terminate();
}

/** An entity's call includes getting its ref, as in a request handler. The cluster has three members. */
async function measureCalls(): Promise<EntityFigures["calls"]> {
  await using single = await create();
  const members: ActorSystem[] = [];
  while (members.length < 3) await addMember(members);
  const localId = `cart-${(await startAll(members[0], 1000)).indexOf(members[0].address.port!)}`;
  const actor = single.actorOf(Place), own = Places.get(single), shared = Places.get(members[0]);
  const timed = (loop: () => Promise<void>) => async () => await millisecondsOf(loop) * 1e6 / CALLS;
  const [plain, alone, inCluster] = await interleave([
    timed(async () => {
      for (let count = 0; count < CALLS; count++) await actor.call({ type: "where" });
    }),
    timed(async () => {
      for (let count = 0; count < CALLS; count++) await own.ref(localId).call({ type: "where" });
    }),
    timed(async () => {
      for (let count = 0; count < CALLS; count++) await shared.ref(localId).call({ type: "where" });
    }),
  ], { rounds: 9, warmUp: 2 });
  await terminateAll(members);
  return { plain, alone, inCluster };
}

async function bytesForEach(fill: (system: ActorSystem) => Promise<unknown>): Promise<number> {
  const heapUsed = (): number => ((globalThis as unknown as { gc(): void }).gc(), Deno.memoryUsage().heapUsed);
  await using system = await create();
  const before = heapUsed();
  await fill(system);
  return (heapUsed() - before) / LIVE;
}

async function measureLive(): Promise<EntityFigures["live"]> {
  let startTime = 0;
  const entityBytes = await bytesForEach(async (system) =>
    startTime = await millisecondsOf(() => startAll(system, LIVE))
  );
  const plainBytes = await bytesForEach(async (system) => {
    for (let at = 0; at < LIVE; at++) await system.actorOf(Place, `cart-${at}`).call({ type: "where" });
  });
  return { count: LIVE, plainBytes, entityBytes, startTime };
}

/** The longest call to an entity that moves, while a third member joins and while it leaves. All share one core. */
async function measurePause(entities: number): Promise<EntityFigures["pauses"][number]> {
  const joins: number[] = [], leaves: number[] = [], members: ActorSystem[] = [];
  while (members.length < 2) await addMember(members);
  const longestCallDuring = async (change: () => Promise<unknown>): Promise<number> => {
    await startAll(members[0], entities);
    let longest = 0, isChanging = true;
    const callers = Array.from({ length: 20 }, async (_, caller) => {
      while (isChanging) {
        longest = Math.max(longest, await millisecondsOf(() => where(members[0], `cart-${caller}`)));
        await members[0].scheduler.sleep(1);
      }
    });
    await change();
    await members[0].scheduler.sleep(50);
    isChanging = false;
    await Promise.all(callers);
    return longest;
  };
  for (let round = 0; round < 5; round++) {
    joins.push(await longestCallDuring(() => addMember(members)));
    verifyCount("the hosts", new Set(await startAll(members[0], 1000)).size, 3);
    leaves.push(await longestCallDuring(() => members.pop()!.terminate()));
  }
  await terminateAll(members);
  return { entities, join: median(joins), leave: median(leaves) };
}

if (import.meta.main) {
  const calls = await measureCalls(), live = await measureLive();
  const figures: EntityFigures = { calls, live, pauses: [await measurePause(1_000), await measurePause(30_000)] };
  console.log(JSON.stringify(figures));
}
