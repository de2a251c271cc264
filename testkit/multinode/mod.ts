/**
 * Tests that run on several nodes: in processes, on other machines or simulated.
 *
 * @module
 */

export { multiNodeTest } from "./define_spec.ts";
export type { MultiNodeOptions, MultiNodeSetup } from "./options.ts";
export type { MultiNodeSpec } from "./spec.ts";
