export type { Direction } from "../../actor/remote/faults.ts";
export type { BarrierOptions, Conductor, ControllerAddress, ControllerOptions, SpecConductor } from "./conductor.ts";
export { BarrierError } from "./errors.ts";
export { TestConductor } from "./extension.ts";
