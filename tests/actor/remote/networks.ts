import { MessageChannel } from "node:worker_threads";
import { coreOf } from "../../../actor/actor_system.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { MemoryNetwork } from "../../../actor/remote/transport/memory.ts";
import { type Packet, PortTransport } from "../../../actor/remote/transport/port.ts";
import { TcpTransport } from "../../../actor/remote/transport/tcp.ts";
import type { Transport } from "../../../actor/remote/transport/transport.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import { loadConfig } from "../../../conf/load.ts";
import { createSystem } from "../../../extensions/actor_system.ts";
import { startSystem } from "../../../extensions/start_system.ts";
import { type ActorRef, Config } from "../../../mod.ts";
import { prepareForKit } from "../../../testkit/kit/harness.ts";
import { TestActors, TestKit } from "../../../testkit/mod.ts";
import { runSeeded } from "../../../testkit/explore/seeded_runs.ts";
import type { Simulation } from "../../../testkit/simulation/simulation.ts";
import { natsTest, startNats } from "../../support/nats.ts";

const COMMON = `remote.test-transport = on, remote.min-backoff = 10ms, test.single-expect-default = 30s
actor.ask-timeout = 30s, test.strict = on\n`;

interface InProcessNetwork {
  transport(core: SystemCore): Transport;
  close?(): void;
}

/** The transport of worker pools, for any number of parties. Every packet crosses a real `MessageChannel`. */
class PortNetwork implements InProcessNetwork {
  readonly #channel = new MessageChannel();
  readonly #parties = new Map<number, PortTransport>();
  #lastPort = 0;

  constructor() {
    this.#channel.port2.on("message", (packet: Packet) => this.#parties.get(packet.to)!.receive(packet));
  }

  transport({ config }: SystemCore): Transport {
    const port = config.getNumber("remote.port") || ++this.#lastPort;
    const party = new PortTransport(port, (packet, transfer) => this.#channel.port1.postMessage(packet, transfer));
    this.#parties.set(port, party);
    return party;
  }

  close(): void {
    this.#channel.port1.close();
    this.#channel.port2.close();
  }
}

/** Starts nodes and bare transports that can reach each other, and ends them all. */
export class Network implements AsyncDisposable {
  readonly #cleanUps: (() => Promise<void>)[] = [];
  readonly #config: string;
  readonly #memory: InProcessNetwork | undefined;
  readonly #simulation: Simulation | undefined;

  constructor(config: string, memory?: InProcessNetwork, simulation?: Simulation) {
    this.#config = config;
    this.#memory = memory;
    this.#simulation = simulation;
  }

  async node(name: string, config = ""): Promise<TestKit> {
    const loaded = await loadConfig({ ambient: false, config: `${COMMON}${this.#config}\n${config}` });
    const time = this.#simulation?.join(name), memory = this.#memory;
    const { system } = await startSystem(name, {
      loaded,
      createSystem,
      runtime: time?.runtime,
      prepare: (core) => prepareForKit(core, time),
      transport: memory && ((core: SystemCore) => memory.transport(core)),
    });
    const kit = new TestKit(system);
    this.#cleanUps.push(() => kit.close());
    return kit;
  }

  /** Two nodes, and the ref that the first has for an echo on the second. */
  async pair(config = ""): Promise<{ a: TestKit; b: TestKit; echo: ActorRef }> {
    const a = await this.node("a", config), b = await this.node("b", config);
    return { a, b, echo: await refFrom(a, b.actorOf(TestActors.echo, "echo")) };
  }

  async transport(): Promise<Transport> {
    const core = coreOf((await this.node("party")).system);
    let transport = this.#memory?.transport(core) ?? new TcpTransport();
    if (this.#config.includes("nats")) {
      transport = await (await import("../../../actor/remote/nats/transport.ts")).connectNats(core);
    }
    this.#cleanUps.push(() => transport.close());
    return transport;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const errors: unknown[] = [];
    for (const cleanUp of this.#cleanUps.reverse()) await cleanUp().catch((error) => errors.push(error));
    this.#memory?.close?.();
    if (errors.length > 0) throw errors[0];
  }
}

export const tcpNetwork = (config = "") => new Network(`remote.transport = tcp\n${config}`);

/** Registers one test for each transport. */
export function onEveryTransport(name: string, body: (network: Network) => Promise<void>): void {
  Deno.test(`tcp: ${name}`, async () => {
    await using network = tcpNetwork();
    await body(network);
  });
  Deno.test(`memory: ${name}`, async () => {
    await using network = new Network("", new MemoryNetwork());
    await body(network);
  });
  Deno.test(`ports: ${name}`, async () => {
    await using network = new Network("", new PortNetwork());
    await body(network);
  });
  natsTest(`nats: ${name}`, async () => {
    await using nats = await startNats();
    await using network = new Network(nats.config);
    await body(network);
  });
}

/** Runs `body` on the in-memory network, in virtual time, once for each of `runs` seeds. */
export async function simulate(
  runs: number,
  body: (network: Network, simulation: Simulation) => Promise<void>,
): Promise<void> {
  const { config } = await loadConfig({ ambient: false, config: Config.parse("test.first-seed = 1") });
  await runSeeded(config, { runs, title: "remoting" }, async (simulation) => {
    await using network = new Network("", new MemoryNetwork(), simulation);
    await body(network, simulation);
  });
}

/** The ref that `kit`'s system has for an actor elsewhere. */
export function refFrom(kit: TestKit, target: ActorRef): Promise<ActorRef> {
  return kit.system.actorSelection(target.path).resolveOne();
}

export const faultsOf = (kit: TestKit) => remotingOf(kit.system)!.faults!;

/** Waits for a log line that matches. */
export function logged(kit: TestKit, pattern: RegExp): Promise<void> {
  return kit.awaitCond(() => kit.logs.some(({ message }) => pattern.test(message)), { interval: 5 });
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** How many messages the node's warnings have reported as possibly lost. */
export function possiblyLost(kit: TestKit): number {
  const counts = kit.logs.map(({ message }) => /^(\d+) messages? to \S+ may have been lost/.exec(message)?.[1] ?? 0);
  return counts.reduce((sum: number, count) => sum + Number(count), 0);
}

/** Waits for `event`, and fails in place of hanging if it never comes. */
export async function expected<T>(what: string, event: Promise<T>): Promise<T> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`Waited 30s for ${what}`)), 30_000);
  });
  try {
    return await Promise.race([event, late]);
  } finally {
    clearTimeout(timer);
  }
}
