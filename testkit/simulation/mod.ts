export { InjectedFaultError } from "./faults/call.ts";
export type { Fake, FakeOptions } from "./faults/fake.ts";
export type { FaultKind, FaultOptions } from "./faults/options.ts";
export type { InjectedFault } from "./faults/plan.ts";
export { SimulationError } from "./simulation_errors.ts";
export type { TestClock, TimeMode } from "./test_time.ts";
