// Runs durable entities under every kind of fault. It takes minutes, and prints counts, not times.
// deno run -A bench/entities_faults.ts [seeds] [first seed]
import { ExplorationError } from "@troupe/troupe/testkit";
import { exploreCarts, tally } from "../tests/extensions/entities/durable_spec.ts";

const [seeds = "10000", firstSeed = "1"] = Deno.args;
const config = `test { first-seed = ${firstSeed}, progress-interval = 1m, shrink-runs = 0 }`;

await exploreCarts(Number(seeds), {}, config);
console.log(`Writes and checked reads were linearizable in ${seeds} seeds from ${firstSeed}:`, tally);

if (firstSeed === "1") {
  const error = await exploreCarts(10_000, { isFenced: false }, config).catch((error) => error);
  if (!(error instanceof ExplorationError && /not linearizable/.test(error.message))) {
    throw new Error("Cannot trust the spec: without the fence, it did not find a lost write", { cause: error });
  }
  console.log(`Without the fence it fails at seed ${error.seed}:`, error.faults.map(({ description }) => description));
}
