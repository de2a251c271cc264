import { checkOptions, type Definition, type MultiNodeOptions } from "./options.ts";
import { becomeNode } from "./processes/node_main.ts";
import { reportToRunner } from "./run/report.ts";
import { runSpec } from "./run_spec.ts";
import { callerInSpec } from "./run/spec_location.ts";
import type { MultiNodeSpec } from "./spec.ts";

/** Called on import, so that a node has the test's arguments before the code of the spec's file runs. */
const offerToNode = becomeNode();
const timesDefined = new Map<string, number>();

/**
 * Registers one `Deno.test` that runs `body` once for each role, each on a node of its own. `meta` is the
 * `import.meta` of the test's file, which the nodes' processes run again.
 *
 * ```ts
 * import { multiNodeTest } from "@troupe/troupe/multinode";
 *
 * multiNodeTest(import.meta, "nodes meet", { roles: ["first", "second"] }, async (spec) => {
 *   await spec.enterBarrier("here");
 * });
 * ```
 */
export function multiNodeTest<const Role extends string>(
  meta: ImportMeta,
  name: string,
  options: MultiNodeOptions<Role>,
  body: (spec: MultiNodeSpec<Role>) => unknown,
): void {
  if (typeof Deno === "undefined") throw new Error("Cannot define a multi-node spec: it needs Deno");
  if (typeof meta?.url !== "string" || typeof name !== "string" || typeof body !== "function") {
    throw new TypeError('Cannot define a spec: write multiNodeTest(import.meta, "name", { roles }, async (spec) => …)');
  }
  const occurrence = timesDefined.get(name) ?? 0;
  const definition = { url: meta.url, name, occurrence, options, body } as unknown as Definition;
  checkOptions(`Cannot define the spec "${name}"`, definition.options, ["ignore"]);
  timesDefined.set(name, occurrence + 1);
  if (offerToNode !== undefined) {
    meta.main = false; // as under `deno test`
    return offerToNode(definition);
  }
  const inSpec = callerInSpec(meta.url, multiNodeTest);
  const fn = async (test: Deno.TestContext) => await reportToRunner(await runSpec(definition), test, inSpec);
  inSpec<Deno.TestDefinition, void>(Deno.test, { name, ignore: options.ignore, fn });
}
