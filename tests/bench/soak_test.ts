// The first seeds of bench/soak.
import { SCENARIOS, soak } from "../../bench/soak/main.ts";

for (const scenario of SCENARIOS) Deno.test(scenario.name, () => soak(scenario, 150));
