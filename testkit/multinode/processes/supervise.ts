import { errorMessage } from "../../../actor/errors.ts";
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import { deferred } from "../../../actor/scheduling/deadlines.ts";
import { formatDuration } from "../../../conf/duration.ts";
import type { LoginAttempt } from "../hosts/logins.ts";
import { Coordinator } from "../run/coordinator.ts";
import { extendedClock } from "../run/extended_clock.ts";
import type { NodeStart, StartedNode } from "../run/protocol.ts";
import type { RunSettings } from "../settings.ts";
import { Verdict } from "../run/verdict.ts";
import { type Command, NodeProcess } from "./node_process.ts";
import { Pauser } from "./pauser.ts";
import { ProcessFaults } from "./process_faults.ts";
import { HistoryServer } from "./shared_properties.ts";
import type { Launch, ProcessEvent, ProcessRequest } from "./wire.ts";

const LAST_LINES = 12;

/** How to start one node. */
export interface NodePlan {
  readonly command: Command;
  readonly launch: Omit<Launch, "start" | "faults">;
}

/** Runs the nodes' processes once. */
export class Supervisor {
  readonly verdict: Verdict;
  readonly faults: ProcessFaults;
  readonly #plans: ReadonlyMap<string, NodePlan>;
  readonly #settings: RunSettings;
  readonly #clock = new RealClock();
  readonly #pauser = new Pauser(this.#clock);
  readonly #coordinator: Coordinator;
  readonly #histories: HistoryServer;
  readonly #sightings: Map<string, boolean>;
  readonly #processes: NodeProcess[] = [];
  #isStopping = false;

  /** `seed` chooses the faults. `sightings` gets whether each `sometimes` has been true. */
  constructor(plans: readonly NodePlan[], settings: RunSettings, seed: number, sightings: Map<string, boolean>) {
    this.#plans = new Map(plans.map((plan) => [plan.launch.assignment.role, plan]));
    this.#settings = settings;
    this.faults = new ProcessFaults(settings, seed, this.#clock);
    const roles = [...this.#plans.keys()];
    this.#histories = new HistoryServer(roles.length === settings.roles.length);
    this.#sightings = sightings;
    this.verdict = new Verdict(roles);
    this.#coordinator = new Coordinator(settings, {
      clock: this.#clock,
      roles,
      runsController: plans[0]?.launch.assignment.controlledBy === "test",
      faults: this.faults.struck,
      start: (role, start) => this.#start(role, start),
    });
  }

  /** Runs the nodes to their end or to the first failure. When it resolves, none of them is left. */
  async run(): Promise<void> {
    const { verdict } = this, { conductor, timeout } = this.#settings, graceIsOver = deferred();
    // The other nodes get time to report their own errors, unless the spec never began.
    verdict.onFailure = ({ role }) => {
      const hasBegun = role !== undefined && verdict.nodes.get(role)!.hasStarted;
      this.#coordinator.fail();
      this.#clock.schedule(hasBegun ? conductor.queryTimeout : 0, graceIsOver.resolve);
    };
    const injectedDelay = (): number => this.faults.struck.reduce((sum, { duration }) => sum + duration, 0);
    extendedClock(this.#clock, injectedDelay).schedule(timeout, () => {
      const text = `The spec did not end in ${formatDuration(timeout)} (multinode.timeout)`;
      verdict.fail({ role: undefined, text, rank: "cause" });
    });
    try {
      this.#coordinator.start();
      await Promise.race([this.#coordinator.whenOver, graceIsOver.promise]);
      this.#isStopping = true;
      for (const role of verdict.unfinished) verdict.abandon(role);
      const text = verdict.failures.length === 0 ? this.#histories.findUnchecked() : undefined;
      if (text !== undefined) verdict.fail({ role: undefined, text, rank: "cause" });
    } finally {
      const stopped = Promise.all(this.#processes.map((process) => process.stop()));
      await stopped.then(() => this.#pauser.close()).finally(() => this.#clock.close());
    }
  }

  #start(role: string, start: NodeStart): StartedNode {
    const { command, launch } = this.#plans.get(role)!, { verdict } = this;
    if (start.restarts > 0) verdict.restart(role);
    const assignment = { ...launch.assignment, port: start.port ?? launch.assignment.port };
    const faults = this.faults.planFor(role, start.restarts);
    const attempt = () => this.#spawn(role, command, { ...launch, assignment, start, faults });
    const process = command.logins?.run(this.#clock, attempt) ?? attempt().then(({ result }) => result);
    const ended = process.then(async (process) => {
      const status = await process?.ended;
      if (status !== undefined && !this.#isStopping) judgeExit(verdict, role, status);
    }).catch((error) =>
      verdict.fail({ role, text: `Cannot run ${command.program}: ${errorMessage(error)}`, rank: "cause" })
    );
    return { command: async (command) => await (await process)?.command(command), ended };
  }

  /** The result is undefined if the run is over. */
  async #spawn(role: string, command: Command, launch: Launch): Promise<LoginAttempt<NodeProcess | undefined>> {
    if (this.#isStopping) return { result: undefined };
    const record = this.verdict.nodes.get(role)!, printsLogs = !this.#settings.config.getBoolean("test.capture-logs");
    const process: NodeProcess = new NodeProcess(command, this.#clock, {
      event: (event) => this.#onEvent(role, process, event),
      serve: (request) => this.#serve(role, request),
      output(line, stream) {
        record.addLog(line);
        if (stream === "stdout" || printsLogs) console.log(`[${role}] ${line}`);
      },
    });
    this.#processes.push(process);
    process.launch(launch);
    return { result: process, failure: await process.isConnected ? undefined : record.log.slice(-3).join("\n") };
  }

  #onEvent(role: string, process: NodeProcess, event: ProcessEvent): void {
    if (this.#isStopping) return;
    if (event.type === "sometimes") {
      return void this.#sightings.set(event.name, event.isTrue || this.#sightings.get(event.name) === true);
    }
    if (event.type === "fault") {
      this.faults.record(role, event.fault);
      return void this.#coordinator.broadcast({ op: "allowForFault", duration: event.fault.duration }, role);
    }
    if (event.type === "paused") this.#pauser.pause(process, event.duration);
    this.verdict.record(role, event);
    this.#coordinator.onEvent(role, event);
  }

  #serve(role: string, request: ProcessRequest): unknown {
    const isHistory = request.op === "beginOperation" || request.op === "endOperation" || request.op === "readHistory";
    return isHistory ? this.#histories.serve(role, request) : this.#coordinator.serve(role, request);
  }
}

function judgeExit(verdict: Verdict, role: string, { code, signal }: Deno.CommandStatus): void {
  const { outcome, hasStarted, log } = verdict.nodes.get(role)!;
  if (outcome === "passed" ? code === 0 : outcome !== undefined) return;
  const how = signal === null ? `exited with code ${code}` : `was killed by ${signal}`;
  const when = outcome === "passed" ? "after" : hasStarted ? "unasked, before the end of" : "before it began";
  const lastLines = log.length === 0 ? [] : ["Its last output:", ...log.slice(-LAST_LINES).map((line) => `  ${line}`)];
  const text = [`Its process ${how} ${when} the spec`, ...lastLines].join("\n");
  verdict.fail({ role, text, rank: "cause", step: verdict.stepOf(role) });
}
