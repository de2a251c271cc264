// One worker process. Its argument is the address of the node to join.
import { Actor, type ActorRef, ActorSystem } from "@troupe/troupe";
import { Cluster } from "@troupe/troupe/extensions";
import { CONFIG, type Count, type Range } from "./common.ts";

function isPrime(number: number): boolean {
  for (let divisor = 2; divisor * divisor <= number; divisor++) if (number % divisor === 0) return false;
  return number > 1;
}

class PrimeCounter extends Actor<Range> {
  receive({ from, to }: Range, sender: ActorRef<Count>): void {
    let primes = 0;
    for (let number = from; number < to; number++) if (isPrime(number)) primes++;
    sender.tell({ primes, pid: Deno.pid });
  }
}

await using system = await ActorSystem.create("primes", {
  ambient: false,
  config: `${CONFIG}\ncluster.roles = [worker]`,
});
// The actor comes first: work can arrive as soon as this node is a member.
system.actorOf(PrimeCounter, "counter");
await Cluster.get(system).join(Deno.args[0]);
// Standard input closes when the main process has finished, or has been killed.
await Deno.stdin.readable.pipeTo(new WritableStream());
