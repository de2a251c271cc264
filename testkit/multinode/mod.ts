/**
 * Tests that run on several nodes: in processes, on other machines or simulated.
 *
 * @module
 */

export { multiNodeTest } from "./define_spec.ts";
export { exploreNodes } from "./explore_nodes.ts";
export type { ExploreNodesOptions, MultiNodeOptions, MultiNodeSetup, NodesOptions } from "./options.ts";
export type { MultiNodeSpec } from "./spec.ts";
export type { NodeStorage } from "./storage.ts";
