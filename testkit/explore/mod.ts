export { ExplorationError } from "./exploration_error.ts";
export { explore, type ExploreOptions } from "./explore.ts";
