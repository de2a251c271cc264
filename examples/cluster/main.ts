// Counts the primes below a million across three processes: this one and two workers, one of which is killed midway.
// deno run -A examples/cluster/main.ts
import { ActorSystem, type BatchSummary, processBatch } from "@troupe/troupe";
import { Cluster, ClusterEvent, clusterRouter, MemberUp } from "@troupe/troupe/extensions";
import { CONFIG, type Count, type Range } from "./common.ts";

const RANGES: Range[] = Array.from({ length: 1000 }, (_, index) => ({ from: index * 1000, to: (index + 1) * 1000 }));

/** What the batch came to. */
export interface Outcome {
  readonly summary: BatchSummary<Range>;
  readonly primes: number;
  /** How many ranges the worker that was killed, and the other one, counted. */
  readonly shares: [killed: number, survivor: number];
}

function startWorker(seed: string): Deno.ChildProcess {
  const args = ["run", "--quiet", "-A", import.meta.resolve("./worker.ts"), seed];
  return new Deno.Command(Deno.execPath(), { args, stdin: "piped" }).spawn();
}

/** Runs the batch, and tells `print` how it goes. */
export async function countPrimes(print: (line: string) => void): Promise<Outcome> {
  await using system = await ActorSystem.create("primes", { ambient: false, config: CONFIG });
  const cluster = Cluster.get(system);
  system.eventStream.subscribe((event) => print(`${event.constructor.name} ${event.member.address}`), ClusterEvent);
  const formed = new Promise<void>((resolve) => {
    system.eventStream.subscribe(() => cluster.state.members.length === 3 && resolve(), MemberUp);
  });
  await cluster.join(cluster.selfAddress);

  const workers = [startWorker(`${cluster.selfAddress}`), startWorker(`${cluster.selfAddress}`)], [victim] = workers;
  try {
    const exited = await Promise.race([formed, ...workers.map(({ status }) => status)]);
    if (exited) throw new Error(`Cannot form the cluster: a worker exited with code ${exited.code}`);

    const router = system.actorOf(clusterRouter<Range>("/user/counter", { role: "worker" }));
    const shares: Outcome["shares"] = [0, 0];
    let primes = 0;
    const summary = await processBatch<Range, Range, Count>(system, RANGES, router, {
      maxLoad: 16,
      itemTimeout: "1s",
      // Until the dead worker is unreachable a retry may be sent to it again, so the retries must outlast that.
      retries: 100,
      retryDelay: "100ms",
      onResult(result) {
        if (!result.ok) return;
        primes += result.reply.primes;
        shares[result.reply.pid === victim.pid ? 0 : 1]++;
        if (shares[0] + shares[1] !== RANGES.length / 2) return;
        print("Half of the ranges are done: killing a worker");
        victim.kill("SIGKILL");
      },
    });
    return { summary, primes, shares };
  } finally {
    await Promise.all(workers.map(({ stdin, status }) => stdin.close().catch(() => {}).then(() => status)));
  }
}

if (import.meta.main) {
  const { summary: { taken, succeeded, failed, retries }, primes, shares } = await countPrimes(console.log);
  console.log(`${taken} ranges: ${succeeded} succeeded and ${failed} failed, after ${retries} retries`);
  console.log(`The killed worker counted ${shares[0]} of them and the other ${shares[1]}`);
  console.log(`There are ${primes} primes below a million`);
}
