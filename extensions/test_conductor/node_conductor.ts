import { type ActorSystem, coreOf } from "../../actor/actor_system.ts";
import { Address } from "../../actor/addressing/address.ts";
import type { Clock } from "../../actor/runtime/clock.ts";
import type { Direction } from "../../actor/remote/faults.ts";
import { randomText } from "../../actor/remote/proof.ts";
import type { Transport } from "../../actor/remote/transport/transport.ts";
import { formatDuration, parseDuration, toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { Client } from "./client.ts";
import type { BarrierOptions, ControllerAddress, ControllerOptions, SpecConductor } from "./conductor.ts";
import { Controller } from "./controller.ts";
import { applyFault } from "./link_faults.ts";
import {
  type ClientRequest,
  type Command,
  type ControlRequest,
  isLasting,
  type LinkCommand,
  type Requester,
  type StopCommand,
} from "./protocol.ts";
import { type ConductorSettings, readConductorSettings, SHORTEST_TOKEN } from "./settings.ts";

const LONGEST_NAME = 1000;

/** What a conductor runs on. In a multi-node spec these outlive the node's system. */
export interface ConductorHost {
  readonly clock: Clock;
  /** Is closed with the conductor. A node that only uses `joinDirectly` needs none. */
  readonly transport?: Transport;
  /** The spec that the node plays in, if any. */
  readonly spec?: { readonly name: string; readonly roles: readonly string[]; readonly finishTimeout?: number };
  /** Only where the test starts the nodes itself. */
  readonly machines?: NodeMachines;
  /** Stops the node. It must close the conductor or end the process, which confirms the command. */
  stop(command: StopCommand): void;
  /** Called on the first node for each fault that it injects. */
  onFault?(text: string): void;
}

/** What can only be done to a node from outside its system. Times are in milliseconds. */
export interface NodeMachines {
  restart(role: string): Promise<void>;
  pause(role: string, duration: number): Promise<void>;
  skew(role: string, offset: number): Promise<void>;
}

/** A node's connection to a controller that the test runs outside the nodes. */
export interface DirectConnection extends Requester<ClientRequest> {
  /** Resolves with the changes to the node's links that are in force from before a restart. */
  join(address: string, onCommand: (command: Command) => void): Promise<readonly LinkCommand[]>;
}

interface JoinDetails {
  readonly sockAddr: ControllerAddress;
  readonly token: string;
}

function checkName(name: unknown, kind: "role" | "barrier"): void {
  if (typeof name === "string" && name !== "" && name.length <= LONGEST_NAME) return;
  const shown = typeof name === "string" ? JSON.stringify(name.slice(0, 40)) : String(name);
  throw new TypeError(`Cannot use ${shown} as a ${kind}: expected text of 1 to ${LONGEST_NAME} characters`);
}

function toSignedMillis(offset: Duration): number {
  const millis = typeof offset === "string" ? parseDuration(offset) : offset;
  if (typeof millis === "number" && Number.isFinite(millis)) return millis;
  throw new TypeError(`Cannot skew a clock by ${JSON.stringify(offset)}: expected a duration such as "2s" or "-2s"`);
}

/** The conductor of one node: a client and, on the first node, the controller too. */
export class NodeConductor implements SpecConductor {
  readonly #settings: ConductorSettings;
  readonly #host: ConductorHost;
  readonly #client: Client;
  readonly #lastingCommands: LinkCommand[] = [];
  #system: ActorSystem;
  #role: string | undefined;
  #joined: JoinDetails | undefined;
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
    this.#checkOptions(options, ["host", "port", "token"], "startController");
    const { host = "127.0.0.1", port = 0, token = this.#settings.token ?? randomText() } = options;
    this.#claim(role, token);
    const { clock, transport, spec } = this.#host;
    const run = {
      name: spec?.name ?? "",
      roles: spec?.roles,
      finishTimeout: spec?.finishTimeout,
      token,
      participants,
      firstRole: role,
    };
    this.#controller = new Controller(clock, this.#settings, run);
    const sockAddr = { host, port: await this.#controller.listen(transport!, { host, port }) };
    await this.#join(role, sockAddr, token);
    return sockAddr;
  }

  async startClient(role: string, { host, port }: ControllerAddress, options: { token?: string } = {}): Promise<void> {
    this.#checkOptions(options, ["token"], "startClient");
    const token = options.token ?? this.#settings.token;
    this.#claim(role, token);
    await this.#join(role, { host, port }, token);
  }

  /** Joins as `role` without a network. `details` are only what `sockAddr` and `token` give. */
  async joinDirectly(role: string, connection: DirectConnection, details: JoinDetails): Promise<void> {
    this.#claim(role, details.token);
    this.#client.use(connection);
    (await connection.join(this.#system.address.toString(), this.#onCommand)).forEach(this.#onCommand);
    this.#joined = details;
  }

  /** Resolves once the initial participants have joined. */
  ready(): Promise<void> {
    return this.#client.ready();
  }

  async enter(barriers: string | readonly string[], options: BarrierOptions = {}): Promise<void> {
    this.#checkOptions(options, ["max"], "enter");
    const { max } = options;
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
    await this.#control({ op: "remove", role }, "removeNode", role);
  }

  async blackhole(node: string, target: string, direction: Direction): Promise<void> {
    await this.#control({ op: "blackhole", node, target, direction }, "blackhole", node, target, direction);
  }

  async passThrough(node: string, target: string, direction: Direction): Promise<void> {
    await this.#control({ op: "passThrough", node, target, direction }, "passThrough", node, target, direction);
  }

  async throttle(node: string, target: string, direction: Direction, megabitsPerSecond: number): Promise<void> {
    if (!(Number.isFinite(megabitsPerSecond) && megabitsPerSecond > 0)) {
      throw new RangeError(
        `Cannot throttle to ${megabitsPerSecond} Mbit/s: the rate must be a positive number; ` +
          "blackhole stops traffic, and passThrough lifts a throttle",
      );
    }
    const request = { op: "throttle", node, target, direction, megabitsPerSecond } as const;
    await this.#control(request, "throttle", node, target, direction, megabitsPerSecond);
  }

  async disconnect(node: string, target: string): Promise<void> {
    await this.#control({ op: "disconnect", node, target }, "disconnect", node, target);
  }

  async abort(node: string, target: string): Promise<void> {
    await this.#control({ op: "abort", node, target }, "abort", node, target);
  }

  async shutdown(role: string, options: { abort?: boolean } = {}): Promise<void> {
    this.#checkOptions(options, ["abort"], "shutdown");
    const { abort = false } = options;
    const command = { op: "shutdown", abort } as const;
    await this.#control({ op: "stop", role, command }, "shutdown", role, ...abort ? ["abort"] : []);
  }

  async exit(role: string, code: number): Promise<void> {
    if (!Number.isInteger(code) || code < 0 || code > 255) {
      throw new RangeError(`Cannot make ${role} exit with ${code}: the code must be a whole number from 0 to 255`);
    }
    await this.#control({ op: "stop", role, command: { op: "exit", code } }, "exit", role, code);
  }

  async restart(role: string): Promise<void> {
    const nodes = this.#nodes("restart");
    await this.#control({ op: "expectRestart", role }, "restart", role);
    await nodes.restart(role);
  }

  async pause(role: string, duration: Duration): Promise<void> {
    const nodes = this.#nodes("pause"), millis = toMillis(duration, "the length of a pause");
    if (millis === Infinity) throw new RangeError(`Cannot pause ${role} for ever: use shutdown or blackhole`);
    this.#beginFault("pause", role, formatDuration(millis));
    await this.getAddressFor(role); // which waits for a node that has yet to join
    await nodes.pause(role, millis);
  }

  async skew(role: string, offset: Duration): Promise<void> {
    const nodes = this.#nodes("skew"), millis = toSignedMillis(offset);
    this.#beginFault("skew", role, formatDuration(millis));
    await this.getAddressFor(role);
    await nodes.skew(role, millis);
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
      await this.#host.transport?.close();
    })();
  }

  #checkOptions(options: unknown, known: readonly string[], method: string): void {
    coreOf(this.#system).strict.checkOptions(options, known, method);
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
    const address = this.#system.address.toString(), run = spec?.name ?? "";
    await this.#client.join(transport!, {
      controller: sockAddr,
      run,
      token,
      role,
      address,
      onCommand: this.#onCommand,
    });
    this.#joined = { sockAddr, token };
  }

  readonly #onCommand = (command: Command): void => {
    if (!("peer" in command)) return this.#host.stop(command);
    applyFault(this.#system, this.#role!, command);
    if (isLasting(command)) this.#lastingCommands.push(command);
  };

  #started(action: string): JoinDetails {
    if (this.#joined !== undefined) return this.#joined;
    throw new Error(`Cannot ${action}: await startController or startClient first`);
  }

  #nodes(method: string): NodeMachines {
    if (this.#host.machines !== undefined) return this.#host.machines;
    throw new Error(`Cannot call ${method}: it needs a multi-node spec whose nodes are started by the test`);
  }

  #beginFault(method: string, ...args: unknown[]): void {
    this.#started(`call ${method}`);
    const first = this.#host.spec?.roles[0];
    if (this.#controller === undefined && this.#role !== first) {
      const advice = first === undefined ? "" : `; wrap the call in runOn("${first}", …)`;
      throw new Error(`Cannot call ${method} on ${this.#role}: only the first node runs the controller${advice}`);
    }
    this.#host.onFault?.(`${method}(${args.join(", ")})`);
  }

  async #control(request: ControlRequest, method: string, ...args: unknown[]): Promise<void> {
    this.#beginFault(method, ...args);
    try {
      await this.#client.request({ op: "control", request }, Infinity); // the controller has the time-outs
    } catch (error) {
      Error.captureStackTrace(error as Error); // so that it leads to the caller
      throw error;
    }
  }
}
