import { remotingOf } from "../../actor/remote/handle.ts";
import { randomText } from "../../actor/remote/proof.ts";
import { MemoryNetwork } from "../../actor/remote/transport/memory.ts";
import { deferred } from "../../actor/scheduling/deadlines.ts";
import { getInteger } from "../../conf/internal.ts";
import type { LoadedConfig } from "../../conf/load.ts";
import { ExplorationError } from "../explore/exploration_error.ts";
import { runSeeded } from "../explore/seeded_runs.ts";
import type { SimulatedTime } from "../simulation/simulated_time.ts";
import type { Simulation } from "../simulation/simulation.ts";
import { loadNodeConfig } from "./node_config.ts";
import { type Assignment, type CommonAssignment, LOOPBACK } from "./assignment.ts";
import type { Definition } from "./options.ts";
import { errorOf, MultiNodeError, type Outcome, whereNodesWere } from "./report.ts";
import { RunningNode } from "./running_node.ts";
import type { RunSettings } from "./settings.ts";
import { Verdict } from "./verdict.ts";

/** The network is in memory, so these override any config that asks for NATS. */
const ALWAYS = { "remote.transport": "tcp", "cluster.registry": "first-node" };

const TIME_NOTE = "Simulated time jumps whenever nothing can run. A node that waits for real I/O must pass the " +
  "promise to spec.clock.hold(promise).";

/** A node's config is read once, for all seeds. */
interface LoadedNode {
  readonly assignment: Assignment;
  readonly loaded: LoadedConfig;
}

/** Runs all nodes in this process and in virtual time, once for each seed. */
export async function runSimulated(
  definition: Definition,
  settings: RunSettings,
  common: CommonAssignment,
): Promise<Outcome> {
  const { config, roles } = settings;
  const shared = { ...common, token: randomText(), port: 0, controller: { host: roles[0], port: 0 }, isExposed: false };
  const loadedNodes = await Promise.all(roles.map((role) => loadNode(definition, { ...shared, role, host: role })));
  const options = {
    runs: getInteger(config, "multinode.runs", { min: 1 }),
    title: definition.name,
    replayHint: (seed: number) => `Replay it with: deno test <file> -- -Dmultinode.mode=simulated -Dtest.seed=${seed}`,
  };
  let verdict = new Verdict(roles);
  try {
    await runSeeded(config, options, async (simulation) => {
      await runOnce(simulation, definition, loadedNodes, verdict = new Verdict(roles), settings.conductor.queryTimeout);
      if (verdict.failures.some(({ text }) => /^BarrierError: .* timed out/.test(text))) verdict.notes.push(TIME_NOTE);
      if (verdict.failures.length > 0) throw errorOf(verdict);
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
  const load = async (assignment: Assignment) => ({
    assignment,
    loaded: await loadNodeConfig(options, assignment, ALWAYS),
  });
  const named = await load(assignment);
  const keepsName = String(named.loaded.config.getValue("remote.port")) === "0" && /[^0.]/.test(assignment.role);
  return keepsName ? named : await load({ ...assignment, host: LOOPBACK });
}

/** After a failure, the other nodes have `grace` ms to report their own errors. */
async function runOnce(
  simulation: Simulation,
  definition: Definition,
  loadedNodes: readonly LoadedNode[],
  verdict: Verdict,
  grace: number,
): Promise<void> {
  const network = new MemoryNetwork(), runtime = simulation.runtime(), { clock } = runtime;
  const controllerPort = deferred<number>(), over = deferred();
  let isOver = false;
  verdict.onFailure = ({ text }) => {
    simulation.trace?.endWith(text.replace(/^\w+: /, ""));
    clock.schedule(grace, over.resolve);
  };
  const nodes = loadedNodes.map(({ assignment, loaded }) => {
    const { role } = assignment, transport = network.transport(runtime);
    let time: SimulatedTime;
    return new RunningNode(definition, assignment, {
      clock,
      transport,
      note: (kind, text) => simulation.trace?.note(kind, text),
      controllerPort: controllerPort.promise,
      systemTransport: (core) => network.transport(core),
      loadConfig: (...above) =>
        above.length === 0
          ? Promise.resolve(loaded)
          : clock.hold(loadNodeConfig(definition.options, assignment, ...above, ALWAYS)),
      timeFor: () => time = simulation.join(role),
      report(event) {
        if (event.type === "listening") controllerPort.resolve(event.port);
        if (!isOver && !simulation.world.failure) verdict.record(role, event);
      },
      log: (event) => verdict.nodes.get(role)!.addLog(event.toString()),
      die(system) {
        remotingOf(system)?.kill();
        void transport.close();
        time.kill();
      },
    });
  });
  await Promise.race([Promise.all(nodes.map((node) => node.run())), over.promise]);
  isOver = true;
  for (const role of verdict.unfinished) verdict.abandon(role);
}
