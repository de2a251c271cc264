export { ExplorationError } from "./exploration_error.ts";
export { explore, type ExploreOptions } from "./explore.ts";
export { SimulationError } from "./simulation_errors.ts";
export type { TestClock, TimeMode } from "./test_time.ts";
