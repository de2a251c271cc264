// Runs the cluster under every kind of fault, on both kinds of registry. It takes minutes, and prints counts, not times.
// deno run -A bench/cluster_faults.ts [seeds] [first seed] [simulated | first-node]
import { exploreCluster } from "../tests/extensions/cluster/faults_spec.ts";

const [seeds = "10000", firstSeed = "1", only] = Deno.args;
for (const registry of ["simulated", "first-node"] as const) {
  if (only !== undefined && only !== registry) continue;
  await exploreCluster(registry, Number(seeds), `test { first-seed = ${firstSeed}, progress-interval = 1m }`);
  console.log(`The cluster kept its promises in ${seeds} seeds from ${firstSeed}, on the ${registry} registry.`);
}
