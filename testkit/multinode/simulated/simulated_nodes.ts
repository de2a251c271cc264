import { remotingOf } from "../../../actor/remote/handle.ts";
import { MemoryNetwork } from "../../../actor/remote/transport/memory.ts";
import type { Transport } from "../../../actor/remote/transport/transport.ts";
import type { Clock } from "../../../actor/runtime/clock.ts";
import { deferred } from "../../../actor/scheduling/deadlines.ts";
import type { LoadedConfig } from "../../../conf/load.ts";
import type { ConfigSource } from "../../../conf/mod.ts";
import { SimulatedRegistry } from "../../../extensions/cluster/simulated_registry.ts";
import { installTestJournal, MemoryStore } from "../../../extensions/persistence/test_journal.ts";
import { Histories } from "../../properties/histories.ts";
import type { SimulatedTime } from "../../simulation/simulated_time.ts";
import type { Simulation } from "../../simulation/simulation.ts";
import { RunningNode } from "../node/running_node.ts";
import type { Definition } from "../options.ts";
import type { Assignment } from "../run/assignment.ts";
import { Coordinator } from "../run/coordinator.ts";
import type { NodeEvent } from "../run/node_events.ts";
import type { NodeRequest, NodeStart, StartedNode } from "../run/protocol.ts";
import type { RunSettings } from "../settings.ts";
import { Verdict } from "../run/verdict.ts";

/** A node's config is read once, for all seeds. */
export interface LoadedNode {
  readonly assignment: Assignment;
  readonly loaded: LoadedConfig;
  /** Reads it again with more layers on top. */
  reload(...above: (ConfigSource | undefined)[]): Promise<LoadedConfig>;
}

/** The answers that the spec's own code waits for. They take a little time, and a paused node does not get them. */
function isAwaitedBySpec(request: NodeRequest): boolean {
  if (request.op === "conductor") return request.request.op !== "ready" && request.request.op !== "finish";
  return request.op === "booted" || request.op === "restart" || request.op === "pause" || request.op === "skew";
}

/** All the nodes of a spec, for one seed. */
export class SimulatedNodes {
  readonly verdict: Verdict;
  readonly #simulation: Simulation;
  readonly #definition: Definition;
  readonly #settings: RunSettings;
  readonly #nodes: ReadonlyMap<string, LoadedNode>;
  readonly #network = new MemoryNetwork();
  readonly #journal = new MemoryStore();
  readonly #histories = new Histories();
  readonly #registry: SimulatedRegistry;
  readonly #nodesByCore = new WeakMap<object, RunningNode>();
  readonly #clock: Clock;
  readonly #coordinator: Coordinator;
  #isOver = false;

  constructor(simulation: Simulation, definition: Definition, settings: RunSettings, nodes: Map<string, LoadedNode>) {
    this.#simulation = simulation;
    this.#definition = definition;
    this.#settings = settings;
    this.#nodes = nodes;
    this.#clock = simulation.runtime().clock;
    this.#registry = new SimulatedRegistry(this.#clock);
    this.#registry.onRequest = (core, name) => this.#nodesByCore.get(core)?.faults?.onRegistryRequest(name);
    this.verdict = new Verdict(settings.roles);
    this.#coordinator = new Coordinator(settings, {
      clock: this.#clock,
      roles: settings.roles,
      runsController: true,
      faults: simulation.faults?.started ?? [],
      start: (role, start) => this.#start(role, start),
      onBarrier: (name) => simulation.trace?.note("barrier", name),
    });
    simulation.atEnd(() => this.#histories.judge());
    simulation.faults?.onEnd(() => void this.#coordinator.endFaults());
  }

  /** Resolves when the verdict is complete. */
  async run(): Promise<void> {
    const { verdict } = this, graceIsOver = deferred();
    verdict.onFailure = ({ text }) => {
      this.#simulation.trace?.endWith(text.replace(/^\w+: /, ""));
      this.#simulation.faults?.stop();
      this.#coordinator.fail();
      // The other nodes get time to report their own errors.
      this.#clock.schedule(this.#settings.conductor.queryTimeout, graceIsOver.resolve);
    };
    this.#coordinator.start();
    await Promise.race([this.#coordinator.whenOver, graceIsOver.promise]);
    if (!this.#hasEnded) { for (const role of verdict.unfinished) verdict.abandon(role); }
    this.#isOver = true;
  }

  /** Also true when the simulation has failed by itself, which terminates the nodes under their bodies. */
  get #hasEnded(): boolean {
    return this.#isOver || (this.verdict.failures.length === 0 && this.#simulation.trace?.failure !== undefined) ||
      this.#simulation.world.failure !== undefined;
  }

  #report(role: string, event: NodeEvent): void {
    if (this.#hasEnded) return this.#coordinator.fail();
    this.verdict.record(role, event);
    this.#coordinator.onEvent(role, event);
  }

  #start(role: string, start: NodeStart): StartedNode {
    if (this.#hasEnded) return { command: () => Promise.resolve(), ended: Promise.resolve() };
    const simulation = this.#simulation, clock = this.#clock, { assignment, loaded, reload } = this.#nodes.get(role)!;
    if (start.restarts > 0) {
      this.verdict.restart(role);
      simulation.trace?.note("fault", `restarted ${role}`);
    }
    let time: SimulatedTime, { skew } = start, isKilled = false;
    const node: RunningNode = new RunningNode(this.#definition, assignment, {
      start,
      clock,
      faults: simulation.faults,
      // The kit then ends the run itself, which lets the trace show what led to the failure.
      kit: {
        histories: this.#histories,
        onFailure: (error) => error.message = `Node ${role} failed: ${error.message}`,
      },
      systemTransport: (core) => atPort(this.#network.transport(core), start.port),
      request: <T>(request: NodeRequest) => {
        if (isKilled) return new Promise<T>(() => {}); // the body has woken up from a promise of its own
        const answer = this.#coordinator.serve(role, request) as Promise<T>;
        return isAwaitedBySpec(request) ? answer.finally(() => time.latency()) : answer;
      },
      report: (event) => this.#report(role, event),
      log: (event) => this.verdict.nodes.get(role)!.addLog(event.toString()),
      onScriptedFault: (text) => simulation.trace?.note("fault", text),
      loadConfig: (...above) => above.length === 0 ? Promise.resolve(loaded) : clock.hold(reload(...above)),
      timeFor() {
        time = simulation.join(role);
        if (skew !== 0) time.skew(skew);
        return time;
      },
      run: (code) => time.run(code),
      prepare: (core) => {
        this.#nodesByCore.set(core, node);
        this.#registry.attach(core, { isDefault: this.#settings.prefersOuterRegistry });
        installTestJournal(core.system, { store: this.#journal });
      },
      cutRegistry: (core) => this.#registry.cut(core),
      pause(duration) {
        time.pause(duration);
        return () => time.resume();
      },
      skew(offset) {
        skew = offset;
        time?.skew(offset);
      },
      die(core) {
        remotingOf(core.system)?.kill();
        time.kill();
        isKilled = true;
      },
    });
    // deno-lint-ignore require-await
    return { command: async (command) => node.obey(command), ended: node.run() };
  }
}

/** `transport`, made to listen on `port` when it is asked for any free one. */
function atPort(transport: Transport, port: number | undefined): Transport {
  if (port === undefined) return transport;
  const listen = transport.listen.bind(transport);
  transport.listen = (endpoint, accept) => listen({ ...endpoint, port: endpoint.port || port }, accept);
  return transport;
}
