export { SimulationError } from "./simulation_errors.ts";
export type { TestClock, TimeMode } from "./test_time.ts";
