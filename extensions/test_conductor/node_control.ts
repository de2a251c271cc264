import type { Clock } from "../../actor/runtime/clock.ts";
import type { Direction } from "../../actor/remote/faults.ts";
import { bounded } from "../../actor/scheduling/deadlines.ts";
import { formatDuration } from "../../conf/duration.ts";
import type { Controller } from "./controller.ts";
import { ConductorLostError } from "./errors.ts";
import type { LinkCommand, StopCommand } from "./protocol.ts";
import type { Participant } from "./roster.ts";
import type { ConductorSettings } from "./settings.ts";

type Flow = readonly [from: Participant, to: Participant];

/** What only the controller's node can do: break links, and remove and end nodes. */
export class NodeControl {
  readonly #controller: Controller;
  readonly #clock: Clock;
  readonly #settings: ConductorSettings;
  readonly #ownRole: string;

  constructor(controller: Controller, clock: Clock, settings: ConductorSettings, ownRole: string) {
    this.#controller = controller;
    this.#clock = clock;
    this.#settings = settings;
    this.#ownRole = ownRole;
  }

  /** Both ends drop the traffic, so that messages in flight are dropped too. */
  async blackhole(node: string, target: string, direction: Direction): Promise<void> {
    const flows = await this.#flows("blackhole", node, target, direction);
    await this.#atSenders("blackhole", flows);
    await this.#atReceivers("blackhole", flows);
  }

  /** Lifts it at the receivers first, so that no message is dropped after its sender has let it through. */
  async passThrough(node: string, target: string, direction: Direction): Promise<void> {
    const flows = await this.#flows("passThrough", node, target, direction);
    await this.#atReceivers("passThrough", flows);
    await this.#atSenders("passThrough", flows);
  }

  async throttle(node: string, target: string, direction: Direction, megabitsPerSecond: number): Promise<void> {
    if (!(Number.isFinite(megabitsPerSecond) && megabitsPerSecond > 0)) {
      throw new RangeError(
        `Cannot throttle to ${megabitsPerSecond} Mbit/s: the rate must be a positive number; ` +
          "blackhole stops traffic, and passThrough lifts a throttle",
      );
    }
    for (const [from, to] of await this.#flows("throttle", node, target, direction)) {
      await this.#inject(from, { op: "throttle", peer: to.address, megabitsPerSecond });
    }
  }

  async cut(op: "disconnect" | "abort", node: string, target: string): Promise<void> {
    const [[from, to]] = await this.#flows(op, node, target, "send");
    await this.#inject(from, { op, peer: to.address });
  }

  async remove(role: string): Promise<void> {
    await this.#findOther(role, `remove ${role}`);
    this.#controller.barriers.remove(role);
  }

  /** Resolves when the node has gone. */
  async stop(role: string, command: StopCommand): Promise<void> {
    const node = await this.#findOther(role, command.op === "exit" ? `make ${role} exit` : `shut down ${role}`);
    const { channel } = node;
    node.wasToldToStop = true;
    // Send the command before removing the node, or it would report its failed barrier as an error.
    channel.request(command).catch(() => {});
    this.#controller.barriers.remove(role);
    const isGraceful = command.op === "shutdown" && !command.abort;
    await this.#await(
      role,
      command.op,
      channel.whenClosed,
      this.#settings[isGraceful ? "barrierTimeout" : "queryTimeout"],
    );
  }

  #findOther(role: string, action: string): Promise<Participant> {
    if (role === this.#ownRole) throw new Error(`Cannot ${action}: it is the first node, which runs the controller`);
    return this.#controller.find(role, action);
  }

  async #flows(verb: string, node: string, target: string, direction: Direction): Promise<Flow[]> {
    const action = `${verb} between ${node} and ${target}`;
    if (!["send", "receive", "both"].includes(direction)) {
      throw new TypeError(`Cannot ${action}: the direction must be "send", "receive" or "both", not ${direction}`);
    }
    if (node === target) throw new Error(`Cannot ${action}: a node's messages to itself do not cross the network`);
    const one = await this.#controller.find(node, action), other = await this.#controller.find(target, action);
    const sent: Flow = [one, other], received: Flow = [other, one];
    return { send: [sent], receive: [received], both: [sent, received] }[direction];
  }

  #atSenders(op: "blackhole" | "passThrough", flows: Flow[]): Promise<unknown> {
    return Promise.all(flows.map(([from, to]) => this.#inject(from, { op, peer: to.address, direction: "send" })));
  }

  #atReceivers(op: "blackhole" | "passThrough", flows: Flow[]): Promise<unknown> {
    return Promise.all(flows.map(([from, to]) => this.#inject(to, { op, peer: from.address, direction: "receive" })));
  }

  /** Skips a node that was told to stop, so that the link can still be changed at its other end. */
  async #inject({ role, channel, wasToldToStop }: Participant, fault: LinkCommand): Promise<void> {
    if (!wasToldToStop) await this.#await(role, fault.op, channel.request(fault), this.#settings.queryTimeout);
  }

  #await(role: string, what: string, done: Promise<void>, limit: number): Promise<void> {
    return bounded(this.#clock, limit, done, () => {
      throw new ConductorLostError(`Cannot reach node ${role}: it did not confirm ${what} in ${formatDuration(limit)}`);
    });
  }
}
