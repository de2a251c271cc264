import type { LogEvent } from "../../../actor/mod.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { TcpTransport } from "../../../actor/remote/transport/tcp.ts";
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import { realRuntime } from "../../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import type { LoadedConfig } from "../../../conf/load.ts";
import type { Config, ConfigSource } from "../../../conf/mod.ts";
import { cutFromRegistry } from "../../../extensions/test_conductor/link_faults.ts";
import { Histories } from "../../properties/histories.ts";
import { FaultPlan } from "../../simulation/faults/plan.ts";
import { slowed } from "../../simulation/faults/slow.ts";
import { readSimulationSettings } from "../../simulation/settings.ts";
import type { TestTime } from "../../simulation/test_time.ts";
import type { NodeEnvironment } from "../node/environment.ts";
import { loadNodeConfig } from "../node/node_config.ts";
import type { Definition } from "../options.ts";
import type { NodeEvent } from "../run/node_events.ts";
import type { NodeRequest, NodeStart } from "../run/protocol.ts";
import type { ParentLink } from "./parent_link.ts";
import { type NodeFaultPlan, sourceOf } from "./process_faults.ts";
import { RemoteOperationLog } from "./shared_properties.ts";
import { SkewedClock, SkewedTime } from "./skewed_time.ts";

/** The environment of a node that has a process of its own. */
export class ProcessEnvironment implements NodeEnvironment {
  readonly start: NodeStart;
  readonly clock: RealClock = new RealClock();
  readonly transport: TcpTransport = new TcpTransport();
  readonly faults: FaultPlan | undefined;
  readonly kit: NodeEnvironment["kit"];
  readonly #histories: Histories;
  readonly #definition: Definition;
  readonly #parent: ParentLink;
  #systemClock: SkewedClock | undefined;
  #skew: number;
  #core: SystemCore | undefined;

  /** `fail` fails the node. */
  constructor(definition: Definition, parent: ParentLink, fail: (error: unknown) => void) {
    const { start, faults } = parent.launch;
    this.#definition = definition;
    this.#parent = parent;
    this.start = start;
    this.#skew = start.skew;
    this.faults = faults && this.#newPlan(faults);
    const codec = () => remotingOf(this.#core!.system)!.codec, sighted = new Map<string, boolean>();
    this.#histories = new Histories(
      new RemoteOperationLog({ codec, fail, request: (it) => parent.channel.request(it) }),
    );
    const add = (name: string, isTrue: boolean): void => {
      if (sighted.get(name) || sighted.get(name) === isTrue) return;
      sighted.set(name, isTrue);
      parent.report({ type: "sometimes", name, isTrue });
    };
    this.kit = { histories: this.#histories, sightings: { add }, onFailure: fail };
  }

  request<T>(request: NodeRequest): Promise<T> {
    return this.#parent.channel.request<T>(request);
  }

  report(event: NodeEvent): void {
    this.#parent.report(event);
  }

  /** A log that is neither captured nor sent to a sink has been printed already. */
  log(event: LogEvent, config: Config): void {
    if (config.getBoolean("test.capture-logs") || this.#definition.options.logSink) console.error(event.toString());
  }

  loadConfig(...above: (ConfigSource | undefined)[]): Promise<LoadedConfig> {
    return loadNodeConfig(this.#definition.options, this.#parent.launch.assignment, ...above);
  }

  timeFor(config: Config): TestTime {
    const clock = this.#systemClock = new SkewedClock(this.#skew), runtime = { ...realRuntime(config), clock };
    const { role } = this.#parent.launch.assignment, { faults } = this;
    const time = new SkewedTime(
      clock,
      faults ? slowed(runtime, () => faults, role) : runtime,
      readSimulationSettings(config),
    );
    time.faults = faults;
    return time;
  }

  run<T>(code: () => T): T {
    return code();
  }

  prepare(core: SystemCore): void {
    this.#core = core;
  }

  cutRegistry(core: SystemCore): () => void {
    return cutFromRegistry(core.system);
  }

  judge(): Promise<void> {
    return this.#histories.judge();
  }

  /** Blocks, so that the pause begins at this very point. The test also sends SIGSTOP, which stops the other threads. */
  pause(duration: number): () => void {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, duration);
    return () => {};
  }

  skew(offset: number): void {
    this.#systemClock?.skew(offset);
    this.#skew = offset;
  }

  die(_: SystemCore, code: number | undefined): void {
    if (code === undefined) Deno.kill(Deno.pid, "SIGKILL");
    else Deno.exit(code);
  }

  #newPlan(planned: NodeFaultPlan): FaultPlan {
    const plan: FaultPlan = new FaultPlan(planned.settings, sourceOf(planned), {
      clock: this.clock,
      note: (_, text) =>
        this.#parent.report({ type: "fault", fault: { text, duration: plan.started.at(-1)!.duration } }),
    });
    plan.onEnd(() => this.request({ op: "endFaults" }));
    return plan;
  }
}
