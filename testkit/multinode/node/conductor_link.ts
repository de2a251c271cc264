import { deferred } from "../../../actor/scheduling/deadlines.ts";
import type { ActorSystem } from "../../../extensions/actor_system.ts";
import { NodeConductor, type NodeMachines } from "../../../extensions/test_conductor/node_conductor.ts";
import type { Command, StopCommand } from "../../../extensions/test_conductor/protocol.ts";
import type { Assignment } from "../run/assignment.ts";
import { extendedClock } from "../run/extended_clock.ts";
import type { NodeEnvironment } from "./environment.ts";

/** A node's conductor, and its way to the controller, wherever that runs. */
export class ConductorLink {
  readonly conductor: NodeConductor;
  /** Milliseconds that are added to the time-outs of a controller and a client in this process. */
  extension = 0;
  /** Takes the commands of a controller that the coordinator runs. */
  onCommand: (command: Command) => void = () => {};
  readonly #assignment: Assignment;
  readonly #env: NodeEnvironment;

  constructor(system: ActorSystem, assignment: Assignment, env: NodeEnvironment, stop: (command: StopCommand) => void) {
    const { spec: name, roles, finishTimeout, controlledBy } = this.#assignment = assignment;
    this.#env = env;
    const machines: NodeMachines = {
      restart: (role) => env.request({ op: "restart", role }),
      pause: (role, duration) => env.request({ op: "pause", role, duration }),
      skew: (role, offset) => env.request({ op: "skew", role, offset }),
    };
    this.conductor = new NodeConductor(system, {
      clock: extendedClock(env.clock, () => this.extension),
      transport: env.transport,
      spec: { name, roles, finishTimeout },
      machines: controlledBy === "by hand" ? undefined : machines,
      onFault: env.onScriptedFault,
      stop,
    });
  }

  /** Resolves when the initial participants have joined. */
  async join({ config }: ActorSystem): Promise<void> {
    const { role, roles, participants, token, controller, controlledBy, isExposed } = this.#assignment;
    if (controlledBy === "test") await this.#joinDirectly();
    else if (role === roles[0]) {
      const host = isExposed && config.hasPath("remote.bind-host") ? config.getString("remote.bind-host") : undefined;
      const options = { host: host ?? controller.host, port: controller.port, token };
      const { port } = await this.conductor.startController(participants, role, options);
      this.#env.report({ type: "listening", port });
    } else {
      const port = controller.port || await this.#env.request<number>({ op: "controllerPort" });
      await this.conductor.startClient(role, { host: controller.host, port }, { token });
    }
    await this.conductor.ready();
  }

  #joinDirectly(): Promise<void> {
    const { role, token, controller } = this.#assignment, env = this.#env, closed = deferred();
    return this.conductor.joinDirectly(role, {
      whenClosed: closed.promise,
      join: (address, onCommand) => {
        this.onCommand = onCommand;
        return env.request({ op: "join", address });
      },
      request: (request) => env.request({ op: "conductor", request }),
      close: () => void env.request({ op: "leave" }).then(closed.resolve, closed.reject),
    }, { sockAddr: controller, token });
  }
}
