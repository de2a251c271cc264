import { type ActorRef, ActorSystem, workerPool } from "@troupe/troupe";
import { type Job, PrimeCounter } from "./contenders/worker_pool_actor.ts";
import { figure, interleave, millisecondsOf, printTable, verdict, verifyCount } from "./report.ts";

const MODULE = new URL("./contenders/worker_pool_actor.ts", import.meta.url);

/** A pool's cost is for each message, so the gain depends on the length of a job. */
const SHORT = { jobs: 100, below: 100_000, primes: 9592 };
const LONG = { jobs: 12, below: 500_000, primes: 41_538 };

const EMPTY_CALLS = 2000;
const TIMER = 5;

async function compute(ref: ActorRef<Job>, { jobs, below, primes }: typeof SHORT): Promise<void> {
  const counts = await Promise.all(Array.from({ length: jobs }, () => ref.call({ type: "count", below })));
  verifyCount("the primes", counts.filter((count) => count === primes).length, jobs);
}

async function callInTurn(ref: ActorRef<Job>): Promise<void> {
  for (let i = 0; i < EMPTY_CALLS; i++) verifyCount("an empty call", await ref.call({ type: "count", below: 0 }), 0);
}

/** The most by which a timer of the main thread is late while `ref` computes, in milliseconds. */
async function worstLateness(system: ActorSystem, ref: ActorRef<Job>): Promise<number> {
  let isDone = false, worst = 0;
  const work = compute(ref, SHORT).finally(() => isDone = true);
  while (!isDone) worst = Math.max(worst, await millisecondsOf(() => system.scheduler.sleep(TIMER)) - TIMER);
  await work;
  return worst;
}

/** Work that needs the CPU, in an ordinary actor and in pools of threads. */
export async function benchWorkerPool(): Promise<void> {
  await using system = await ActorSystem.create("bench", { ambient: false, config: "actor.ask-timeout = 5m" });
  const poolOf = (size: number): ActorRef<Job> => system.actorOf(workerPool<Job>(MODULE, "PrimeCounter", { size }));
  const names = ["an ordinary actor", "a pool of 1 thread", "a pool of 2 threads"];
  const refs = [system.actorOf(PrimeCounter), poolOf(1), poolOf(2)];
  const measure = (round: (ref: ActorRef<Job>) => Promise<number>, rounds: number): Promise<number[]> =>
    interleave(refs.map((ref) => () => round(ref)), { rounds, warmUp: 1 });
  const short = await measure((ref) => millisecondsOf(() => compute(ref, SHORT)), 7);
  const long = await measure((ref) => millisecondsOf(() => compute(ref, LONG)), 7);
  const calls = await measure((ref) => millisecondsOf(() => callInTurn(ref)), 5);
  const lateness = await measure((ref) => worstLateness(system, ref), 3);
  const sizes = [`jobs of ${figure(short[0] / SHORT.jobs)} ms`, `jobs of ${figure(long[0] / LONG.jobs)} ms`];
  printTable(`The speed-up of work that needs the CPU, on ${navigator.hardwareConcurrency} cores`, [
    ["run by", ...sizes, "an empty call", "worst delay of a timer"],
    ...names.map((name, i) => [
      name,
      ...[short, long].map((times) => `${figure(times[0] / times[i])} ×`),
      `${figure(calls[i] / EMPTY_CALLS * 1000)} µs`,
      `${figure(lateness[i])} ms`,
    ]),
  ]);
  for (const [index, times] of [short, long].entries()) {
    console.log(`\n${verdict(`1.7 × with two threads, for ${sizes[index]}`, times[0] / times[2] >= 1.7)}`);
  }
}
