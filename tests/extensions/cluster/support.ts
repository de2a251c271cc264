import { type ActorSystem, coreOf } from "../../../actor/actor_system.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { MemoryNetwork } from "../../../actor/remote/transport/memory.ts";
import type { Cancellable } from "../../../actor/runtime/clock.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import { loadConfig } from "../../../conf/load.ts";
import { createSystem } from "../../../extensions/actor_system.ts";
import { Cluster, ClusterEvent, type ClusterNode, MemberRemoved } from "../../../extensions/cluster/mod.ts";
import { providedRegistryOf, provideRegistry } from "../../../extensions/cluster/provided_registry.ts";
import { SimulatedRegistry } from "../../../extensions/cluster/simulated_registry.ts";
import { startSystem } from "../../../extensions/start_system.ts";
import type { Library } from "../../../extensions/system_options.ts";
import { runSeeded } from "../../../testkit/explore/seeded_runs.ts";
import type { SimulatedTime } from "../../../testkit/simulation/simulated_time.ts";

/** A system with its cluster extension, and every membership event that it has published. */
export class Node {
  readonly cluster: ClusterNode;
  /** Resolves when new member lists may reach this node. */
  news: Promise<unknown> = Promise.resolve();
  readonly events: { event: ClusterEvent; time: number }[] = [];

  constructor(readonly system: ActorSystem, readonly time?: SimulatedTime) {
    this.cluster = Cluster.get(system);
    system.eventStream.subscribe((event) => this.events.push({ event, time: system.scheduler.now() }), ClusterEvent);
  }

  get address() {
    return this.system.address;
  }

  get members() {
    return this.cluster.state.members.map(({ address }) => address.host);
  }

  get unreachable() {
    return this.cluster.state.unreachable.map(({ address }) => address.host);
  }

  /** The events about the members on `host`, such as "MemberRemoved left". */
  heardOf(host: string) {
    return this.events.filter(({ event }) => event.member.address.host === host)
      .map(({ event }) => event.constructor.name + (event instanceof MemberRemoved ? ` ${event.reason}` : ""));
  }

  timeOf(kind: abstract new (...args: never[]) => ClusterEvent, host: string) {
    return this.events.find(({ event }) => event instanceof kind && event.member.address.host === host)!.time;
  }

  /** Resolves at the first membership event after which `holds` is true, or at once. */
  until(holds: (node: Node) => boolean): Promise<void> {
    const { eventStream } = this.system;
    return new Promise((resolve, reject) => {
      const timer = coreOf(this.system).clock.schedule(120_000, () => {
        reject(new Error(`${this.address} has [${this.members}], [${this.unreachable}] unreachable: never ${holds}`));
      });
      const check = () => {
        if (!holds(this)) return;
        eventStream.unsubscribe(check);
        timer.cancel();
        resolve();
      };
      eventStream.subscribe(check, ClusterEvent);
      check();
    });
  }

  /** Kills the node without a word to the others. A real one only loses its network. */
  stopDead() {
    remotingOf(this.system)!.kill();
    this.time?.kill();
  }

  /** Keeps new member lists from this node until the returned function is called. It needs the simulated registry. */
  delayNews(): () => void {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.news = Promise.all([this.news, promise]);
    return resolve;
  }

  /** Drops, or lets through again, what this node exchanges with `others`. */
  fault(verb: "blackhole" | "passThrough", others: Node[], direction: "send" | "receive" | "both" = "both") {
    for (const other of others) if (other !== this) remotingOf(this.system)!.faults![verb](other.address, direction);
  }

  [Symbol.asyncDispose]() {
    return this.system.terminate();
  }
}

export const allSee = (nodes: Node[], holds: (node: Node) => boolean) =>
  Promise.all(nodes.map((node) => node.until(holds)));

export interface Site {
  /** Starts the system `app` at `host`, port 1. It does not join. */
  start(host: string, config?: string, prepare?: (core: SystemCore) => void): Promise<Node>;
  /** Like `start`, but without starting the Cluster extension. */
  startSystem(host: string, config?: string, libraries?: Library[]): Promise<ActorSystem>;
  /** Starts nodes, joins them in order, and waits until they all know each other. */
  form(hosts: string[], config?: string): Promise<Node[]>;
  /** Serves the nodes that call `join()` with no address. */
  readonly registry: SimulatedRegistry;
  sleep(millis: number): Promise<void>;
  schedule(delay: number, task: () => void): Cancellable;
  now(): number;
  random(): number;
}

/** Makes the lists that the node's registry reads or announces wait for `news`. */
function delayLists({ system }: SystemCore, news: () => Promise<unknown>) {
  const provided = providedRegistryOf(system)!;
  provideRegistry(system, {
    isDefault: provided.isDefault,
    open(settings) {
      const registry = provided.open(settings);
      return {
        ...registry,
        readList: (known) => registry.readList(known).finally(news),
        watchList: (listener) => registry.watchList((list) => void news().then(() => listener(list))),
      };
    },
  });
}

/** `simulate` as a test. */
export function simulatedTest(name: string, runs: number, body: (site: Site) => Promise<void>) {
  Deno.test(name, () => simulate(name, runs, body));
}

/** Runs any number of systems in virtual time, under several seeds. Timings are the defaults. */
export async function simulate(name: string, runs: number, body: (site: Site) => Promise<void>, settings = "") {
  const { config } = await loadConfig({ ambient: false, config: settings });
  await runSeeded(config, { runs, title: name }, async (simulation) => {
    const network = new MemoryNetwork(), { clock, random } = simulation.runtime();
    const registry = new SimulatedRegistry(clock);
    const launch = async (host: string, extra = "", prepare?: (core: SystemCore) => void, libraries?: Library[]) => {
      const text =
        `loglevel = OFF, test.strict = on, remote { host = ${host}, port = 1, test-transport = on }\n${extra}`;
      const loaded = await clock.hold(loadConfig({ ambient: false, config: text })), time = simulation.join(host);
      const { system } = await startSystem("app", {
        loaded,
        libraries,
        createSystem,
        runtime: time.runtime,
        prepare(core) {
          time.attach(core);
          registry.attach(core);
          prepare?.(core);
        },
        transport: (core) => network.transport(core),
      });
      return { system, time };
    };
    const start: Site["start"] = async (host, extra, prepare) => {
      const { system, time } = await launch(host, extra, (core) => {
        delayLists(core, () => node.news);
        prepare?.(core);
      });
      const node: Node = new Node(system, time);
      return node;
    };
    await body({
      start,
      startSystem: async (host, extra, libraries) => (await launch(host, extra, undefined, libraries)).system,
      registry,
      form: (hosts, extra) => form(hosts, (host) => start(host, extra)),
      sleep: (millis) => new Promise((resolve) => clock.schedule(millis, resolve)),
      schedule: (delay, task) => clock.schedule(delay, task),
      now: () => clock.now(),
      random,
    });
  });
}

export async function form(hosts: string[], start: (host: string) => Promise<Node>): Promise<Node[]> {
  const nodes: Node[] = [];
  for (const host of hosts) {
    nodes.push(await start(host));
    await nodes.at(-1)!.cluster.join(nodes[0].address);
  }
  await allSee(nodes, ({ members }) => members.length === hosts.length);
  return nodes;
}
