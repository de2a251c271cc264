import type { Clock } from "../../actor/runtime/clock.ts";
import type { Direction } from "../../actor/remote/faults.ts";
import { bounded } from "../../actor/scheduling/deadlines.ts";
import { formatDuration } from "../../conf/duration.ts";
import type { BarrierCoordinator } from "./barriers.ts";
import { ConductorLostError } from "./errors.ts";
import { type ControlRequest, isLasting, type LinkCommand, type StopCommand } from "./protocol.ts";
import type { Participant } from "./roster.ts";
import type { ConductorSettings } from "./settings.ts";

type Flow = readonly [from: Participant, to: Participant];

/** The parts of the controller that this needs. */
interface Nodes {
  readonly barriers: BarrierCoordinator;
  find(role: string, action: string): Promise<Participant>;
  expectRestart(role: string): void;
}

/** Does what only the first node may ask of the controller: breaks links, and removes and stops nodes. */
export class NodeControl {
  readonly #nodes: Nodes;
  readonly #clock: Clock;
  readonly #settings: ConductorSettings;
  readonly #firstRole: string;

  constructor(nodes: Nodes, clock: Clock, settings: ConductorSettings, firstRole: string) {
    this.#nodes = nodes;
    this.#clock = clock;
    this.#settings = settings;
    this.#firstRole = firstRole;
  }

  /** Resolves when the request has taken effect. */
  async carryOut(request: ControlRequest): Promise<void> {
    switch (request.op) {
      case "blackhole":
        return await this.#blackhole(request.node, request.target, request.direction);
      case "passThrough":
        return await this.#passThrough(request.node, request.target, request.direction);
      case "throttle":
        for (const [from, to] of await this.#flows("throttle", request.node, request.target, request.direction)) {
          await this.#inject(from, { op: "throttle", peer: to.address, megabitsPerSecond: request.megabitsPerSecond });
        }
        return;
      case "disconnect":
      case "abort": {
        const [[from, to]] = await this.#flows(request.op, request.node, request.target, "send");
        return await this.#inject(from, { op: request.op, peer: to.address });
      }
      case "remove":
        await this.#findOther(request.role, `remove ${request.role}`);
        return this.#nodes.barriers.remove(request.role);
      case "expectRestart":
        await this.#findOther(request.role, `restart ${request.role}`);
        return this.#nodes.expectRestart(request.role);
      case "stop":
        return await this.#stop(request.role, request.command);
    }
  }

  /** Both ends drop the traffic, so that messages in flight are dropped too. */
  async #blackhole(node: string, target: string, direction: Direction): Promise<void> {
    const flows = await this.#flows("blackhole", node, target, direction);
    await this.#atSenders("blackhole", flows);
    await this.#atReceivers("blackhole", flows);
  }

  /** Lifts it at the receivers first, so that no message is dropped after its sender has let it through. */
  async #passThrough(node: string, target: string, direction: Direction): Promise<void> {
    const flows = await this.#flows("passThrough", node, target, direction);
    await this.#atReceivers("passThrough", flows);
    await this.#atSenders("passThrough", flows);
  }

  /** Resolves when the node has gone. A node that crashes first is stopped once it has restarted. */
  async #stop(role: string, command: StopCommand): Promise<void> {
    const node = await this.#findOther(role, command.op === "exit" ? `make ${role} exit` : `shut down ${role}`);
    const { channel } = node;
    node.wasToldToStop = true;
    // Send the command before removing the node, or it would report its failed barrier as an error.
    channel.request(command).catch(() => {});
    this.#nodes.barriers.remove(role);
    const limit = this.#settings[command.op === "shutdown" && !command.abort ? "barrierTimeout" : "queryTimeout"];
    await this.#await(role, command.op, channel.whenClosed, limit);
    await node.restart?.promise.then(() => this.#stop(role, command));
  }

  #findOther(role: string, action: string): Promise<Participant> {
    if (role === this.#firstRole) throw new Error(`Cannot ${action}: it is the first node, which runs the controller`);
    return this.#nodes.find(role, action);
  }

  async #flows(verb: string, node: string, target: string, direction: Direction): Promise<Flow[]> {
    const action = `${verb} between ${node} and ${target}`;
    if (!["send", "receive", "both"].includes(direction)) {
      throw new TypeError(`Cannot ${action}: the direction must be "send", "receive" or "both", not ${direction}`);
    }
    if (node === target) throw new Error(`Cannot ${action}: a node's messages to itself do not cross the network`);
    const one = await this.#nodes.find(node, action), other = await this.#nodes.find(target, action);
    const sent: Flow = [one, other], received: Flow = [other, one];
    return { send: [sent], receive: [received], both: [sent, received] }[direction];
  }

  #atSenders(op: "blackhole" | "passThrough", flows: Flow[]): Promise<unknown> {
    return Promise.all(flows.map(([from, to]) => this.#inject(from, { op, peer: to.address, direction: "send" })));
  }

  #atReceivers(op: "blackhole" | "passThrough", flows: Flow[]): Promise<unknown> {
    return Promise.all(flows.map(([from, to]) => this.#inject(to, { op, peer: from.address, direction: "receive" })));
  }

  /** A node that is stopped or down is skipped, so that the link can still be changed at its other end. */
  async #inject(node: Participant, command: LinkCommand): Promise<void> {
    const isAway = (): boolean => node.wasToldToStop === true || node.restart !== undefined;
    if (isLasting(command)) node.links.push(command);
    try {
      if (!isAway()) {
        await this.#await(node.role, command.op, node.channel.request(command), this.#settings.queryTimeout);
      }
    } catch (error) {
      if (isAway()) return;
      if (isLasting(command)) node.links.splice(node.links.indexOf(command), 1);
      throw error;
    }
  }

  #await(role: string, what: string, done: Promise<void>, limit: number): Promise<void> {
    return bounded(this.#clock, limit, done, () => {
      throw new ConductorLostError(`Cannot reach node ${role}: it did not confirm ${what} in ${formatDuration(limit)}`);
    });
  }
}
