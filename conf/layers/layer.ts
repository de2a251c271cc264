import type { ObjectNode } from "../tree.ts";

/** One source of config, unresolved. */
export interface Layer {
  readonly kind: "defaults" | "library" | "application" | "profile" | "environment" | "argument" | "code";
  readonly root: ObjectNode;
  /** The absolute path of the application's or the profile's file. */
  readonly file?: string;
}
