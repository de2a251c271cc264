import { coreOf } from "../../../actor/actor_system.ts";
import { errorMessage } from "../../../actor/errors.ts";
import { deferred } from "../../../actor/scheduling/deadlines.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import type { ConfigSource } from "../../../conf/mod.ts";
import { createSystem } from "../../../extensions/actor_system.ts";
import { startSystem } from "../../../extensions/start_system.ts";
import type { SpecConductor } from "../../../extensions/test_conductor/conductor.ts";
import { setConductor } from "../../../extensions/test_conductor/extension.ts";
import type { NodeConductor } from "../../../extensions/test_conductor/node_conductor.ts";
import type { StopCommand } from "../../../extensions/test_conductor/protocol.ts";
import { harnessOf, prepareForKit } from "../../kit/harness.ts";
import { findMistake } from "../../kit/mistakes.ts";
import type { TestTime } from "../../simulation/test_time.ts";
import type { Definition } from "../options.ts";
import type { Assignment } from "../run/assignment.ts";
import { failureEvent } from "../run/node_events.ts";
import type { NodeCommand } from "../run/protocol.ts";
import { MultiNodeSpec } from "../spec.ts";
import type { NodeStorage } from "../storage.ts";
import { ConductorLink } from "./conductor_link.ts";
import { Disk } from "./disk.ts";
import type { NodeEnvironment } from "./environment.ts";
import { NodeFaults } from "./node_faults.ts";
import { SpecCalls } from "./spec_calls.ts";

const SYSTEM_NAME = "spec";

/** One start of a node of a spec, from the start of its system to the report of its outcome. */
export class RunningNode {
  readonly definition: Definition;
  readonly assignment: Assignment;
  readonly calls: SpecCalls;
  readonly storage: NodeStorage;
  readonly faults: NodeFaults | undefined;
  /** The conductor as the spec gets it. Set when the first system starts. */
  testConductor!: SpecConductor;
  readonly #env: NodeEnvironment;
  /** Settles when the body need not be waited for any more. */
  readonly #interrupted = deferred();
  #link: ConductorLink | undefined;
  /** One for each system that the node has started. */
  readonly #specs: MultiNodeSpec[] = [];
  /** Of the latest system, which may still be starting. */
  #core!: SystemCore;
  #time!: TestTime;
  readonly #reported = new Set<string>();
  #isBooting = true;
  #hasFinished = false;
  #state: "running" | "failed" | "shut down" | "dead" = "running";

  constructor(definition: Definition, assignment: Assignment, env: NodeEnvironment) {
    this.definition = definition;
    this.assignment = assignment;
    this.#env = env;
    this.calls = new SpecCalls((event) => this.#state === "running" && env.report(event));
    const schedule = (delay: number, task: () => void): void => void this.#time.limit(delay, task);
    const faults = this.faults = env.faults && new NodeFaults(env.faults, {
      role: assignment.role,
      schedule,
      crash: (downFor) => void env.clock.schedule(0, () => this.#crash(downFor)),
      pause: (duration) => this.#pause(duration),
      skew: (offset) => this.#skew(offset),
      cutRegistry: (core) => env.cutRegistry(core),
    });
    this.storage = new Disk(env.start.stored, {
      random: () => this.#core.random(),
      schedule,
      beforeFinish: (key, finish) => faults === undefined ? finish() : faults.beforeWriteFinishes(key, finish),
      persist: (key, value) => void env.request({ op: "store", key, value }).catch((error) => this.fail(error)),
    });
  }

  get conductor(): NodeConductor {
    return this.#link!.conductor;
  }

  /** Whether `boot` is still running. */
  get isBooting(): boolean {
    return this.#isBooting;
  }

  get #spec(): MultiNodeSpec | undefined {
    return this.#specs.at(-1);
  }

  /** Never rejects: the outcome is reported. */
  async run(): Promise<void> {
    await Promise.race([this.#start().catch((error) => this.fail(error)), this.#interrupted.promise]);
    if (this.#state === "dead") return;
    // The others learn of a failure at once. A shutdown is confirmed only when it is complete.
    if (this.#state !== "shut down") await this.#link?.conductor.close();
    try {
      if (this.#spec !== undefined) await this.#env.run(() => this.#tearDown(this.#spec!));
      if (this.#state === "running") this.#env.report({ type: "passed" });
      else if (this.#state === "shut down") this.#env.report({ type: "stopped" });
    } catch (error) {
      this.#reportFailure(error);
    }
    await this.#link?.conductor.close();
  }

  /** Only a running node can fail: errors in the body of a node that was told to stop are ignored. */
  fail(error: unknown): void {
    if (this.#state !== "running") return;
    this.#reportFailure(error);
    this.#leave("failed");
  }

  /** Does what the coordinator says. */
  obey(command: NodeCommand): unknown {
    switch (command.op) {
      case "conductor":
        return this.#link!.onCommand(command.command);
      case "beginFaults":
        return this.faults?.begin(command.addresses);
      case "endFaults":
        if (this.faults?.hasCrashed) this.#crash(0); // before the coordinator takes this node to be up for good
        return this.faults?.end();
      case "allowForFault":
        return this.#env.faults?.allowFor(command.duration);
      case "extendBarriers":
        return void (this.#link !== undefined && (this.#link.extension += command.millis));
      case "crash":
        return this.#crash(0);
      case "pause":
        this.#env.faults?.allowFor(command.duration);
        return void this.#pause(command.duration);
      case "skew":
        return this.#env.skew(command.offset);
    }
  }

  /** Lets the other nodes wait at barriers for this much longer. */
  extendBarriers(millis: number): void {
    this.#env.request({ op: "extendBarriers", millis }).catch((error) => this.fail(error));
  }

  async startNewSystem(config: ConfigSource | undefined): Promise<MultiNodeSpec> {
    const old = this.#spec!, { host, port } = old.system.address;
    await old.shutdown({ verify: this.definition.options.verifySystemShutdown });
    const spec = await this.#startSystem(config, host === undefined ? undefined : { remote: { host, port } });
    this.conductor.moveTo(spec.system);
    return spec;
  }

  async #start(): Promise<void> {
    const spec = await this.#startSystem();
    await this.#env.run(() => this.#bootAndRunBody(spec));
  }

  async #bootAndRunBody(spec: MultiNodeSpec): Promise<void> {
    const { options: { boot, atStartup }, body } = this.definition, env = this.#env;
    await this.#link!.join(spec.system);
    env.report({ type: "started", address: spec.system.address.toString() });
    if (this.#state !== "running") return; // the first node has already stopped it
    if (boot !== undefined) await this.calls.step("boot", () => boot(spec));
    this.#isBooting = false;
    await this.calls.track("the wait for all nodes to boot", async () => {
      await env.request({ op: "booted" });
      if (boot !== undefined && this.assignment.controlledBy === "by hand") await this.conductor.enter("booted");
    });
    if (env.start.restarts === 0) {
      await atStartup?.(spec);
      await body(spec);
    }
    if (this.#state !== "running") return;
    this.calls.checkNoneIsPending();
    this.#checkClosedKits();
    this.#hasFinished = true;
    // The system stays up for the nodes that are still using it.
    await this.conductor.finish();
    await env.request({ op: "finished" });
    await env.judge?.();
  }

  /** A closed kit cannot report an expectation that was started and forgotten after it closed. */
  #checkClosedKits(): void {
    for (const { system } of this.#specs) {
      const failure = coreOf(system).state === "terminated"
        ? findMistake(harnessOf(system), { hasFinished: true })
        : undefined;
      if (failure !== undefined) throw failure;
    }
  }

  async #startSystem(...above: (ConfigSource | undefined)[]): Promise<MultiNodeSpec> {
    const env = this.#env, loaded = await env.loadConfig(...above);
    if (this.#state === "dead") await new Promise(() => {}); // killed while the config was being read
    const time = this.#time = env.timeFor(loaded.config);
    const { libraries, overrides, logSink } = this.definition.options;
    const recipe = { loaded, libraries, overrides, logSink, createSystem, runtime: time.runtime };
    const core = await env.run(() =>
      startSystem(SYSTEM_NAME, { ...recipe, transport: env.systemTransport, prepare: (core) => this.#prepare(core) })
    );
    this.faults?.attach(core);
    this.#specs.push(new MultiNodeSpec(core.system, this));
    return this.#spec!;
  }

  #prepare(core: SystemCore): void {
    const env = this.#env;
    this.#core = core;
    const { failOnCrash, logSink } = this.definition.options, node = this.assignment.role;
    prepareForKit(core, this.#time, { ...env.kit, failOnCrash, node, hasLogSink: logSink !== undefined });
    const capture = core.logSink;
    core.logSink = (event) => {
      capture(event);
      env.log(event, core.config);
    };
    env.prepare(core);
    this.#link ??= new ConductorLink(core.system, this.assignment, env, (command) => this.#stop(command));
    setConductor(core.system, this.testConductor ??= this.calls.trackMethods("testConductor", this.conductor));
  }

  #stop(command: StopCommand): void {
    if (this.#state !== "running") return;
    this.#reportMistakes(this.#hasFinished);
    if (command.op === "shutdown" && !command.abort) return this.#leave("shut down");
    this.#env.report({ type: "stopped" });
    this.#leave("dead");
    this.#env.die(this.#core, command.op === "exit" ? command.code : undefined);
  }

  #crash(downFor: number): void {
    if (this.#state !== "running") return;
    this.#reportMistakes(this.#hasFinished);
    this.#env.report({ type: "crashed", downFor });
    this.#leave("dead");
    this.#env.die(this.#core, undefined);
  }

  #pause(duration: number): () => void {
    this.#env.report({ type: "paused", duration });
    return this.#env.pause(duration);
  }

  #skew(offset: number): void {
    this.#env.report({ type: "skewed", offset });
    this.#env.skew(offset);
  }

  /** Reports what the kits would fail with, for a node whose kit will not be closed. */
  #reportMistakes(hasFinished: boolean): void {
    for (const { system } of this.#specs) {
      const harness = harnessOf(system);
      harness.invariants.stop();
      const mistake = findMistake(harness, { hasFinished });
      if (mistake !== undefined) this.#reportFailure(mistake);
    }
  }

  /** A kit gives the same failure again when it closes, and that is left out. */
  #reportFailure(error: unknown): void {
    const headline = errorMessage(error).split("\n", 1)[0];
    if (this.#reported.has(headline)) return;
    this.#reported.add(headline);
    this.#env.report(failureEvent(error, { step: this.calls.stepOf(error), hasFinished: this.#hasFinished }));
  }

  #leave(state: "failed" | "shut down" | "dead"): void {
    this.#state = state;
    this.faults?.detach();
    this.calls.freeze();
    this.#interrupted.resolve();
  }

  async #tearDown(spec: MultiNodeSpec): Promise<void> {
    const { verifySystemShutdown: verify = true, afterTermination } = this.definition.options;
    try {
      // An interrupted body leaves expectations pending. Closing the kit would report them, so only terminate.
      if (this.#state === "running") await spec.shutdown({ verify });
      else await spec.system.terminate().catch((error) => verify && this.#state !== "failed" && Promise.reject(error));
      if (this.#state !== "running") this.#reportMistakes(false);
    } finally {
      await afterTermination?.(spec);
    }
  }
}
