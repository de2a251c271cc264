// Small programs with one planted bug each, of kinds that studies of distributed systems report. Each test states only
// a workload and an invariant, and the search knows nothing of them.
import { AGREEMENT } from "./agreement.ts";
import type { Bug } from "./bug.ts";
import { FAILOVER } from "./failover.ts";
import { PROGRESS } from "./progress.ts";
import { RACES } from "./races.ts";
import { STORAGE } from "./storage.ts";
import { TIMING } from "./timing.ts";

export const CORPUS: readonly Bug[] = [...RACES, ...PROGRESS, ...TIMING, ...STORAGE, ...AGREEMENT, ...FAILOVER];
