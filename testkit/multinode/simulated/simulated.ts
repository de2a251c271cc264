import { randomText } from "../../../actor/remote/proof.ts";
import { getInteger } from "../../../conf/internal.ts";
import { ExplorationError } from "../../explore/exploration_error.ts";
import { runSeeded, type SeededRunOptions } from "../../explore/seeded_runs.ts";
import type { Simulation } from "../../simulation/simulation.ts";
import { loadNodeConfig } from "../node/node_config.ts";
import type { Definition } from "../options.ts";
import { type Assignment, type CommonAssignment, LOOPBACK } from "../run/assignment.ts";
import { errorOf, MultiNodeError, type Outcome, whereNodesWere } from "../run/report.ts";
import { getPort, type RunSettings } from "../settings.ts";
import { Verdict } from "../run/verdict.ts";
import { type LoadedNode, SimulatedNodes } from "./simulated_nodes.ts";

/** The network is in memory, so this overrides any config that asks for NATS. */
const ALWAYS = { "remote.transport": "tcp" };

const TIME_NOTE = "Simulated time jumps whenever nothing can run. A node that waits for real I/O must pass the " +
  "promise to spec.clock.hold(promise).";

/** Runs all nodes in this process and in virtual time, once for each seed. */
export async function runSimulated(
  definition: Definition,
  settings: RunSettings,
  common: CommonAssignment,
): Promise<Outcome> {
  const { config, roles, faults } = settings;
  const controller = { host: roles[0], port: getPort(config, "multinode.server-port") };
  const shared = {
    ...common,
    token: randomText(),
    port: 0,
    controller,
    controlledBy: "test",
    isExposed: false,
  } as const;
  const nodes = new Map(
    await Promise.all(
      roles.map(async (role) => [role, await loadNode(definition, { ...shared, role, host: role })] as const),
    ),
  );
  const verdicts = new WeakMap<Simulation, Verdict>();
  let verdict = new Verdict(roles);
  const options: SeededRunOptions = {
    ...definition.exploration ?? {
      runs: getInteger(config, "multinode.runs", { min: 1 }),
      replayHint: (seed) => `Replay it with: deno test <file> -- -Dmultinode.mode=simulated -Dtest.seed=${seed}`,
    },
    faults,
    title: definition.name,
    onReported: (simulation) => verdict = verdicts.get(simulation)!,
  };
  try {
    await runSeeded(config, options, async (simulation) => {
      const run = new SimulatedNodes(simulation, definition, settings, nodes), { failures, notes } = run.verdict;
      verdicts.set(simulation, verdict = run.verdict);
      await run.run();
      if (failures.some(({ text }) => /^BarrierError: .* timed out/.test(text))) notes.push(TIME_NOTE);
      if (failures.length > 0) throw errorOf(run.verdict, { isBrief: definition.exploration !== undefined });
    });
    return { verdict };
  } catch (error) {
    if (!(error instanceof ExplorationError)) return { verdict, error };
    // The message holds the report, and Deno would print it again as the cause.
    if (error.cause instanceof MultiNodeError) delete error.cause;
    else error.message = [error.message, ...whereNodesWere(verdict)].join("\n\n");
    error.stack = `${error.name}: ${error.message}`;
    return { verdict, error };
  }
}

/**
 * A node's host is its role, which reads well in a trace. Two kinds of node get the loopback address instead: one with
 * a fixed port, whose address the config may spell out, and one whose role, such as "0", reads as a wildcard address.
 */
async function loadNode({ options }: Definition, assignment: Assignment): Promise<LoadedNode> {
  const load = async (assignment: Assignment): Promise<LoadedNode> => {
    const reload: LoadedNode["reload"] = (...above) => loadNodeConfig(options, assignment, ...above, ALWAYS);
    return { assignment, loaded: await reload(), reload };
  };
  const named = await load(assignment);
  const keepsName = String(named.loaded.config.getValue("remote.port")) === "0" && /[^0.]/.test(assignment.role);
  return keepsName ? named : await load({ ...assignment, host: LOOPBACK });
}
