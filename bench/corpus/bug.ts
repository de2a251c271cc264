import type { MultiNodeSpec } from "@troupe/troupe/multinode";
import { exploreNodes } from "@troupe/troupe/multinode";
import { ExplorationError, explore, type FaultKind, type TestKit } from "@troupe/troupe/testkit";

interface Description {
  readonly name: string;
  /** What its failure must say, so that another failure does not count as finding it. */
  readonly failure: RegExp;
  /** The events of its shortest failing run, as a model worked them out from the code. The failure is one more line. */
  readonly shortest: string;
}

interface Search {
  readonly runs: number;
  readonly firstSeed?: number;
  readonly shrink?: boolean;
}

/** A small program with one planted bug, and its twin in which that bug is fixed. */
export interface Bug extends Description {
  explore(isFixed: boolean, search: Search): Promise<void>;
}

function optionsOf({ runs, firstSeed = 1, shrink = false }: Search) {
  // The programs are tiny, so a small step budget only makes a livelock quicker to report.
  const test = { "strict": true, "first-seed": firstSeed, "progress-interval": "1h", "step-budget": 50_000 };
  const config = { test, actor: { "ask-timeout": "1h" } };
  return { runs, shrink, config, ambient: false };
}

/** A program in one system. */
export function inKit(
  description: Description & { faults?: boolean },
  body: (kit: TestKit, isFixed: boolean) => unknown,
): Bug {
  const { faults } = description;
  return {
    ...description,
    explore: (isFixed, search) => explore({ ...optionsOf(search), faults }, (kit) => body(kit, isFixed)),
  };
}

type PerRole = Record<string, (spec: MultiNodeSpec, isFixed: boolean) => unknown>;

/** A program on several nodes, under every kind of fault unless `kinds` says otherwise. */
export function onNodes(
  description: Description & { crashable?: string[]; kinds?: FaultKind[] },
  { boot, body }: { boot: PerRole; body: PerRole },
): Bug {
  const { crashable, kinds } = description, roles = Object.keys({ ...body, ...boot });
  return {
    ...description,
    explore: (isFixed, search) =>
      exploreNodes(
        {
          ...optionsOf(search),
          roles,
          faults: { crashable, kinds },
          boot: (spec) => boot[spec.myself]?.(spec, isFixed),
        },
        (spec) => body[spec.myself]?.(spec, isFixed),
      ),
  };
}

/** The failure that the search finds in the buggy program, or undefined. Throws if it is not the planted one. */
export async function find(bug: Bug, search: Search): Promise<ExplorationError | undefined> {
  try {
    await bug.explore(false, search);
  } catch (error) {
    if (error instanceof ExplorationError && bug.failure.test(error.message)) return error;
    throw error;
  }
}

export function shortestLength({ shortest }: Bug): number {
  return shortest.split(", ").length + 1;
}
