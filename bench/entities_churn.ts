// Checks the hand-over of entities while members join, leave and crash in quick succession. It takes minutes.
// deno run -A bench/entities_churn.ts [seeds] [first seed]
import { simulate } from "../tests/extensions/cluster/support.ts";
import { churn } from "../tests/extensions/entities/churn.ts";

const [seeds = "1000", firstSeed = "1"] = Deno.args;
for (const crashes of [false, true]) {
  const title = crashes ? "With crashes, no overlap or reordering" : "Without crashes, no overlap, reordering or loss";
  const config = `test { first-seed = ${firstSeed}, progress-interval = 1m, shrink-runs = 0 }`;
  await simulate(title, Number(seeds), (site) => churn(site, { crashes }), config);
  console.log(`${title} in ${seeds} seeds from ${firstSeed}.`);
}
