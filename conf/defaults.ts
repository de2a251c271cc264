import { CLUSTER_DEFAULTS } from "./defaults/cluster.ts";
import { DATABASE_DEFAULTS } from "./defaults/database.ts";
import { ENTITIES_DEFAULTS } from "./defaults/entities.ts";
import { MULTINODE_DEFAULTS } from "./defaults/multinode.ts";
import { PATTERNS_DEFAULTS } from "./defaults/patterns.ts";
import { PERSISTENCE_DEFAULTS } from "./defaults/persistence.ts";
import { REMOTE_DEFAULTS } from "./defaults/remote.ts";
import { SIMULATION_DEFAULTS } from "./defaults/simulation.ts";
import { SYSTEM_DEFAULTS } from "./defaults/system.ts";
import { TESTCONDUCTOR_DEFAULTS } from "./defaults/testconductor.ts";
import { TEST_DEFAULTS } from "./defaults/testkit.ts";
import { Reader } from "./formats/reader.ts";
import type { ObjectNode } from "./tree.ts";

/** The toolkit's defaults as commented HOCON. They are also the list of its keys. */
export const DEFAULTS_TEXT: string = [
  SYSTEM_DEFAULTS,
  PATTERNS_DEFAULTS,
  DATABASE_DEFAULTS,
  REMOTE_DEFAULTS,
  CLUSTER_DEFAULTS,
  PERSISTENCE_DEFAULTS,
  ENTITIES_DEFAULTS,
  TEST_DEFAULTS,
  SIMULATION_DEFAULTS,
  MULTINODE_DEFAULTS,
  TESTCONDUCTOR_DEFAULTS,
].map((section) => section.trim()).join("\n\n") + "\n";

let parsed: ObjectNode | undefined;

/** The defaults, unresolved, parsed once for the process. */
export function defaultsTree(): ObjectNode {
  return parsed ??= new Reader().text(DEFAULTS_TEXT, "Troupe defaults");
}
