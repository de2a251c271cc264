import type { Clock } from "../../actor/runtime/clock.ts";
import type { LogEvent } from "../../actor/mod.ts";
import type { Transport } from "../../actor/remote/transport/transport.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { deferred } from "../../actor/scheduling/deadlines.ts";
import type { LoadedConfig } from "../../conf/load.ts";
import type { Config, ConfigSource } from "../../conf/mod.ts";
import { type ActorSystem, createSystem } from "../../extensions/actor_system.ts";
import { startSystem } from "../../extensions/start_system.ts";
import type { Conductor } from "../../extensions/test_conductor/conductor.ts";
import { setConductor } from "../../extensions/test_conductor/extension.ts";
import { type ConductorHost, NodeConductor } from "../../extensions/test_conductor/node_conductor.ts";
import type { StopCommand } from "../../extensions/test_conductor/protocol.ts";
import { prepareForKit } from "../kit/harness.ts";
import type { TestTime } from "../simulation/test_time.ts";
import { failureEvent, type NodeEvent } from "./node_events.ts";
import type { Assignment } from "./assignment.ts";
import type { Definition } from "./options.ts";
import { findUnawaited } from "./unawaited.ts";
import { MultiNodeSpec } from "./spec.ts";
import { SpecCalls } from "./spec_calls.ts";

const SYSTEM_NAME = "spec";

/** All that differs between a node in a process of its own and a simulated one. */
export interface NodeEnvironment {
  /** The conductor's clock and network. */
  readonly clock: Clock;
  readonly transport: Transport;
  readonly note?: ConductorHost["note"];
  /** Resolves with the port that the first node has announced. */
  readonly controllerPort: Promise<number>;
  /** In place of the configured transport. */
  readonly systemTransport?: (core: SystemCore) => Transport;
  loadConfig(...above: (ConfigSource | undefined)[]): Promise<LoadedConfig>;
  timeFor(config: Config): TestTime;
  report(event: NodeEvent): void;
  log(event: LogEvent, config: Config): void;
  /** Ends the node at once. Without a code, it is killed. */
  die(system: ActorSystem, code: number | undefined): void;
}

/** One node of a spec, from the start of its system to the report of its outcome. */
export class RunningNode {
  readonly definition: Definition;
  readonly assignment: Assignment;
  readonly calls: SpecCalls;
  readonly #env: NodeEnvironment;
  /** Settles when the body need not be waited for any more. */
  readonly #interrupted = deferred();
  #conductor: NodeConductor | undefined;
  /** The conductor as the spec gets it. */
  #tracked: Conductor | undefined;
  /** One for each system that the node has started. */
  readonly #specs: MultiNodeSpec[] = [];
  #hasFinished = false;
  #state: "running" | "failed" | "shut down" | "dead" = "running";

  constructor(definition: Definition, assignment: Assignment, env: NodeEnvironment) {
    this.definition = definition;
    this.assignment = assignment;
    this.#env = env;
    this.calls = new SpecCalls((event) => this.#state === "running" && env.report(event));
  }

  get conductor(): NodeConductor {
    return this.#conductor!;
  }

  get #spec(): MultiNodeSpec | undefined {
    return this.#specs.at(-1);
  }

  /** Never rejects: the outcome is reported. */
  async run(): Promise<void> {
    await Promise.race([this.#runBody().catch((error) => this.fail(error)), this.#interrupted.promise]);
    if (this.#state === "dead") return;
    // The others learn of a failure at once. A shutdown is confirmed only when it is complete.
    if (this.#state !== "shut down") await this.#conductor?.close();
    try {
      if (this.#spec !== undefined) await this.#tearDown(this.#spec);
      if (this.#state === "running") this.#env.report({ type: "passed" });
      else if (this.#state === "shut down") this.#env.report({ type: "stopped" });
    } catch (error) {
      this.#env.report(failureEvent(error));
    }
    await this.#conductor?.close();
  }

  /** Only a running node can fail: errors in the body of a node that was told to stop are ignored. */
  fail(error: unknown): void {
    if (this.#state !== "running") return;
    this.#env.report(failureEvent(error, { step: this.calls.stepOf(error), hasFinished: this.#hasFinished }));
    this.#leave("failed");
  }

  async restart(config: ConfigSource | undefined): Promise<MultiNodeSpec> {
    const old = this.#spec!, { host, port } = old.system.address;
    await old.shutdown({ verify: this.definition.options.verifySystemShutdown });
    const spec = await this.#startSystem(config, host === undefined ? undefined : { remote: { host, port } });
    this.conductor.moveTo(spec.system);
    return spec;
  }

  async #runBody(): Promise<void> {
    const spec = await this.#startSystem();
    await this.#join(spec.system.config);
    this.#env.report({ type: "started" });
    if (this.#state !== "running") return; // the first node has already stopped it
    await this.definition.options.atStartup?.(spec);
    await this.definition.body(spec);
    this.calls.checkNoneIsPending();
    this.#checkClosedKits();
    this.#hasFinished = true;
    // The system stays up for the nodes that are still using it.
    await this.conductor.finish();
  }

  /** A closed kit cannot report an expectation that was started and forgotten after it closed. */
  #checkClosedKits(): void {
    for (const { system } of this.#specs) {
      const failure = system.isTerminated ? findUnawaited(system, true) : undefined;
      if (failure !== undefined) throw failure;
    }
  }

  async #startSystem(...above: (ConfigSource | undefined)[]): Promise<MultiNodeSpec> {
    const env = this.#env, loaded = await env.loadConfig(...above), time = env.timeFor(loaded.config);
    const { system } = await startSystem(SYSTEM_NAME, {
      loaded,
      libraries: this.definition.options.libraries,
      createSystem,
      runtime: time.runtime,
      transport: env.systemTransport,
      prepare: (core) => {
        prepareForKit(core, time);
        const capture = core.logSink;
        core.logSink = (event) => {
          capture(event);
          env.log(event, core.config);
        };
        this.#conductor ??= this.#newConductor(core.system);
        setConductor(core.system, this.#tracked ??= this.calls.trackMethods("testConductor", this.#conductor));
      },
    });
    this.#specs.push(new MultiNodeSpec(system, this));
    return this.#spec!;
  }

  #newConductor(system: ActorSystem): NodeConductor {
    const { clock, transport, note } = this.#env, spec = { name: this.assignment.spec, roles: this.assignment.roles };
    return new NodeConductor(system, { clock, transport, note, spec, stop: (command) => this.#stop(command) });
  }

  async #join(config: Config): Promise<void> {
    const { role, roles, participants, token, controller: { host, port }, isExposed } = this.assignment;
    if (role === roles[0]) {
      const bound = isExposed && config.hasPath("remote.bind-host") ? config.getString("remote.bind-host") : host;
      const listening = await this.conductor.startController(participants, role, { host: bound, port, token });
      this.#env.report({ type: "listening", port: listening.port });
    } else await this.conductor.startClient(role, { host, port: port || await this.#env.controllerPort }, { token });
    await this.conductor.ready();
  }

  #stop(command: StopCommand): void {
    if (this.#state !== "running") return;
    const { system } = this.#spec!, failure = findUnawaited(system, this.#hasFinished);
    if (failure !== undefined) this.#env.report(failureEvent(failure));
    if (command.op === "shutdown" && !command.abort) return this.#leave("shut down");
    this.#env.report({ type: "stopped" });
    this.#leave("dead");
    this.#env.die(system, command.op === "exit" ? command.code : undefined);
  }

  #leave(state: "failed" | "shut down" | "dead"): void {
    this.#state = state;
    this.calls.freeze();
    this.#interrupted.resolve();
  }

  async #tearDown(spec: MultiNodeSpec): Promise<void> {
    const { verifySystemShutdown: verify = true, afterTermination } = this.definition.options;
    try {
      // An interrupted body leaves expectations pending. Closing the kit would report them, so only terminate.
      if (this.#state === "running") await spec.shutdown({ verify });
      else await spec.system.terminate().catch((error) => verify && this.#state !== "failed" && Promise.reject(error));
    } finally {
      await afterTermination?.(spec);
    }
  }
}
