import type { ObjectNode } from "../tree.ts";

/** One source of config, unresolved. */
export interface Layer {
  readonly kind: "defaults" | "library" | "application" | "profile" | "environment" | "argument" | "code";
  readonly root: ObjectNode;
}
