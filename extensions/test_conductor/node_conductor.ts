import type { ActorSystem } from "../../actor/actor_system.ts";
import { Address } from "../../actor/addressing/address.ts";
import type { Clock } from "../../actor/runtime/clock.ts";
import type { Direction } from "../../actor/remote/faults.ts";
import { randomText } from "../../actor/remote/proof.ts";
import type { Transport } from "../../actor/remote/transport/transport.ts";
import { toMillis } from "../../conf/duration.ts";
import { Client } from "./client.ts";
import type { BarrierOptions, Conductor, ControllerAddress, ControllerOptions } from "./conductor.ts";
import { Controller } from "./controller.ts";
import { NodeControl } from "./node_control.ts";
import { applyFault } from "./node_faults.ts";
import type { LinkCommand, StopCommand } from "./protocol.ts";
import { type ConductorSettings, readConductorSettings, SHORTEST_TOKEN } from "./settings.ts";

const LONGEST_NAME = 1000;

/** What a conductor runs on. In a multi-node spec these outlive the node's system. */
export interface ConductorHost {
  readonly clock: Clock;
  /** Is closed with the conductor. */
  readonly transport: Transport;
  /** The spec that the node plays in, if any. */
  readonly spec?: { readonly name: string; readonly roles: readonly string[] };
  /** Stops the node. It must close the conductor or end the process, which confirms the command. */
  stop(command: StopCommand): void;
  /** Called on the first node for each barrier that opens and each fault that is injected. */
  note?(kind: "barrier" | "fault", text: string): void;
}

function checkName(name: unknown, kind: "role" | "barrier"): void {
  if (typeof name === "string" && name !== "" && name.length <= LONGEST_NAME) return;
  const shown = typeof name === "string" ? JSON.stringify(name.slice(0, 40)) : String(name);
  throw new TypeError(`Cannot use ${shown} as a ${kind}: expected text of 1 to ${LONGEST_NAME} characters`);
}

/** The conductor of one node: a client and, on the first node, the controller too. */
export class NodeConductor implements Conductor {
  readonly #settings: ConductorSettings;
  readonly #host: ConductorHost;
  readonly #client: Client;
  readonly #lastingCommands: LinkCommand[] = [];
  #system: ActorSystem;
  #role: string | undefined;
  #joined: { sockAddr: ControllerAddress; token: string } | undefined;
  #controller: Controller | undefined;
  #closing: Promise<void> | undefined;

  constructor(system: ActorSystem, host: ConductorHost) {
    this.#settings = readConductorSettings(system.config);
    this.#system = system;
    this.#host = host;
    this.#client = new Client(host.clock, this.#settings);
  }

  get sockAddr(): ControllerAddress {
    return this.#started("read sockAddr").sockAddr;
  }

  get token(): string {
    return this.#started("read the token").token;
  }

  async startController(
    participants: number,
    role: string,
    options: ControllerOptions = {},
  ): Promise<ControllerAddress> {
    if (!Number.isInteger(participants) || participants < 1) {
      throw new RangeError(`Cannot start a controller for ${participants} participants: it needs at least 1`);
    }
    const { host = "127.0.0.1", port = 0, token = this.#settings.token ?? randomText() } = options;
    this.#claim(role, token);
    const { clock, transport, spec } = this.#host;
    const run = { name: spec?.name ?? "", roles: spec?.roles, token, participants };
    this.#controller = new Controller(clock, this.#settings, run);
    this.#controller.barriers.onOpen = (barrier) => this.#host.note?.("barrier", barrier);
    const sockAddr = { host, port: await this.#controller.listen(transport, { host, port }) };
    await this.#join(role, sockAddr, token);
    return sockAddr;
  }

  async startClient(role: string, { host, port }: ControllerAddress, options: { token?: string } = {}): Promise<void> {
    const token = options.token ?? this.#settings.token;
    this.#claim(role, token);
    await this.#join(role, { host, port }, token);
  }

  /** Resolves once the initial participants have joined. */
  ready(): Promise<void> {
    return this.#client.ready();
  }

  async enter(barriers: string | readonly string[], { max }: BarrierOptions = {}): Promise<void> {
    const limit = max === undefined ? this.#settings.barrierTimeout : toMillis(max, "max") * this.#settings.timefactor;
    await this.enterWithin(barriers, limit);
  }

  /** Like `enter`, with a limit that is already scaled. */
  async enterWithin(barriers: string | readonly string[], limit: number): Promise<void> {
    const names: readonly string[] = Array.isArray(barriers) ? barriers : [barriers];
    if (names.length === 0) throw new TypeError("Cannot enter an empty list of barriers");
    for (const name of names) checkName(name, "barrier");
    this.#started(`enter barrier "${names[0]}"`);
    await this.#client.enter(names, limit);
  }

  /** Resolves when every node has called it. */
  finish(): Promise<void> {
    return this.#client.request({ op: "finish" }, Infinity);
  }

  async getAddressFor(role: string): Promise<Address> {
    checkName(role, "role");
    this.#started(`get the address of ${role}`);
    return Address.parse(await this.#client.request<string>({ op: "address", role }, this.#settings.connectTimeout));
  }

  async getNodes(): Promise<string[]> {
    this.#started("list the nodes");
    return await this.#client.request<string[]>({ op: "nodes" });
  }

  async removeNode(role: string): Promise<void> {
    await this.#control("removeNode", role).remove(role);
  }

  async blackhole(node: string, target: string, direction: Direction): Promise<void> {
    await this.#control("blackhole", node, target, direction).blackhole(node, target, direction);
  }

  async passThrough(node: string, target: string, direction: Direction): Promise<void> {
    await this.#control("passThrough", node, target, direction).passThrough(node, target, direction);
  }

  async throttle(node: string, target: string, direction: Direction, megabitsPerSecond: number): Promise<void> {
    await this.#control("throttle", node, target, direction, megabitsPerSecond).throttle(
      node,
      target,
      direction,
      megabitsPerSecond,
    );
  }

  async disconnect(node: string, target: string): Promise<void> {
    await this.#control("disconnect", node, target).cut("disconnect", node, target);
  }

  async abort(node: string, target: string): Promise<void> {
    await this.#control("abort", node, target).cut("abort", node, target);
  }

  async shutdown(role: string, { abort = false }: { abort?: boolean } = {}): Promise<void> {
    await this.#control("shutdown", role, ...abort ? ["abort"] : []).stop(role, { op: "shutdown", abort });
  }

  async exit(role: string, code: number): Promise<void> {
    if (!Number.isInteger(code) || code < 0 || code > 255) {
      throw new RangeError(`Cannot make ${role} exit with ${code}: the code must be a whole number from 0 to 255`);
    }
    await this.#control("exit", role, code).stop(role, { op: "exit", code });
  }

  /** Switches to the node's new system, and applies the blackholes and throttles that are in force to it. */
  moveTo(system: ActorSystem): void {
    this.#system = system;
    for (const fault of this.#lastingCommands) applyFault(system, this.#role!, fault);
  }

  close(): Promise<void> {
    return this.#closing ??= (async () => {
      await this.#client.close();
      await this.#controller?.close();
      await this.#host.transport.close();
    })();
  }

  #claim(role: string, token: string | undefined): asserts token is string {
    checkName(role, "role");
    if (this.#role !== undefined) throw new Error(`Cannot start as ${role}: this node has started as ${this.#role}`);
    if (typeof token !== "string" || token.length < SHORTEST_TOKEN) {
      throw new TypeError(
        `Cannot start as ${role} without the run's token, of at least ${SHORTEST_TOKEN} characters: ` +
          "pass the token option, or set testconductor.token",
      );
    }
    this.#role = role;
  }

  async #join(role: string, sockAddr: ControllerAddress, token: string): Promise<void> {
    const { transport, spec } = this.#host;
    const onCommand = (command: LinkCommand | StopCommand): void => {
      if (!("peer" in command)) return this.#host.stop(command);
      applyFault(this.#system, role, command);
      if (command.op !== "disconnect" && command.op !== "abort") this.#lastingCommands.push(command);
    };
    const address = this.#system.address.toString();
    await this.#client.join(transport, {
      controller: sockAddr,
      run: spec?.name ?? "",
      token,
      role,
      address,
      onCommand,
    });
    this.#joined = { sockAddr, token };
  }

  #started(action: string): { sockAddr: ControllerAddress; token: string } {
    if (this.#joined !== undefined) return this.#joined;
    throw new Error(`Cannot ${action}: await startController or startClient first`);
  }

  #control(method: string, ...args: unknown[]): NodeControl {
    this.#started(`call ${method}`);
    if (this.#controller === undefined) {
      const advice = this.#host.spec === undefined ? "" : `; wrap the call in runOn("${this.#host.spec.roles[0]}", …)`;
      throw new Error(`Cannot call ${method} on ${this.#role}: only the first node runs the controller${advice}`);
    }
    this.#host.note?.("fault", `${method}(${args.join(", ")})`);
    return new NodeControl(this.#controller, this.#host.clock, this.#settings, this.#role!);
  }
}
