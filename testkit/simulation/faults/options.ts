import { toMillis } from "../../../conf/duration.ts";
import { nearest } from "../../../conf/internal.ts";
import type { Duration } from "../../../conf/mod.ts";
import { show } from "../../diagnostics/show.ts";

/**
 * What can go wrong in a run. `slow` puts off an actor or a call of a fake, and `fail` rejects a call of a fake.
 * `delay`, `drop` and `partition` act on the links between nodes, and `pause`, `skew` and `crash` on a node.
 */
export type FaultKind = "slow" | "fail" | "delay" | "drop" | "partition" | "pause" | "skew" | "crash";

/** Which faults a test injects. `faults: true` takes every default. */
export interface FaultOptions<Role extends string = string> {
  /** The kinds to choose from. All of them by default. */
  kinds?: readonly FaultKind[];
  /** The most faults in one run. The default is 3. */
  max?: number;
  /** The longest that one fault lasts. The default is 2 seconds. */
  longest?: Duration;
  /** The nodes that `crash` may kill. None by default. */
  crashable?: readonly Role[];
}

/** Checked `FaultOptions`, as plain JSON. */
export interface FaultSettings {
  readonly kinds: readonly FaultKind[];
  readonly max: number;
  /** Whole milliseconds. */
  readonly longest: number;
  readonly crashable: readonly string[];
}

/** A schedule string stores a kind as its index here. */
export const FAULT_KINDS: readonly FaultKind[] = [
  "slow",
  "fail",
  "delay",
  "drop",
  "partition",
  "pause",
  "skew",
  "crash",
];

export const DEFAULT_FAULTS: FaultSettings = { kinds: FAULT_KINDS, max: 3, longest: 2000, crashable: [] };

const SINGLE_SYSTEM_KINDS: readonly FaultKind[] = ["slow", "fail"];

/** Checks the `faults` option, and returns undefined when it is off. A test of one system has no `roles`. */
export function readFaults(
  faults: boolean | FaultOptions | undefined,
  roles?: readonly string[],
): FaultSettings | undefined {
  if (faults === undefined || faults === false) return undefined;
  if (faults === true) faults = {};
  if (typeof faults !== "object" || faults === null || Array.isArray(faults)) {
    refuse("faults", faults, "write true, or { kinds, max, longest, crashable }");
  }
  checkNames("an option of faults", Object.keys(faults), Object.keys(DEFAULT_FAULTS));
  const { kinds = FAULT_KINDS, max = DEFAULT_FAULTS.max, crashable = [] } = faults;
  const longest = toMillis(faults.longest ?? DEFAULT_FAULTS.longest, "faults.longest");
  if (!Number.isSafeInteger(max) || max < 1) refuse("faults.max", max, "it must be a whole number of at least 1");
  if (longest < 1 || longest > Number.MAX_SAFE_INTEGER) {
    refuse("faults.longest", faults.longest, "it must be at least 1ms, and finite");
  }
  if (!Array.isArray(kinds) || kinds.length === 0) refuse("faults.kinds", kinds, 'it must be a list such as ["slow"]');
  checkNames("a kind of fault", kinds, FAULT_KINDS);
  if (!Array.isArray(crashable)) refuse("faults.crashable", crashable, "it must be a list of roles");
  if (roles === undefined && crashable.length > 0) refuse("faults.crashable", crashable, "only exploreNodes has nodes");
  checkNames("a role in faults.crashable", crashable, roles ?? []);
  const usable = (roles === undefined ? SINGLE_SYSTEM_KINDS : FAULT_KINDS)
    .filter((kind) => kinds.includes(kind) && (kind !== "crash" || crashable.length > 0));
  if (usable.length === 0) {
    const why = roles === undefined
      ? 'one system has only "slow" and "fail" faults, so use exploreNodes'
      : "name the roles that may crash in faults.crashable";
    refuse("faults.kinds", kinds, `no fault could strike: ${why}`);
  }
  return { kinds: usable, max, longest: Math.floor(longest), crashable: [...crashable] };
}

function refuse(what: string, value: unknown, why: string): never {
  throw new TypeError(`Cannot use ${show(value)} as ${what}: ${why}`);
}

function checkNames(what: string, names: readonly unknown[], known: readonly string[]): void {
  for (const name of names) {
    if (known.includes(name as string)) continue;
    const meant = typeof name === "string" ? nearest(name, [...known]) : undefined;
    refuse(what, name, meant === undefined ? `it must be one of ${known.join(", ")}` : `did you mean ${meant}?`);
  }
}
