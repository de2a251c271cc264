// A few seeds of what bench/cluster_faults.ts tries 10,000 of.
import { exploreCluster } from "./faults_spec.ts";

for (const registry of ["simulated", "first-node"] as const) {
  Deno.test(`the cluster keeps its promises under every kind of fault, on the ${registry} registry`, () =>
    exploreCluster(registry, 40));
}
