import { errorMessage } from "../../../actor/errors.ts";
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import { deferred } from "../../../actor/scheduling/deadlines.ts";
import { formatDuration } from "../../../conf/duration.ts";
import type { RunSettings } from "../settings.ts";
import { Verdict } from "../verdict.ts";
import { type Command, NodeProcess, type ProcessListener } from "./node_process.ts";
import type { Launch } from "./wire.ts";

const LAST_LINES = 12;

/** How to start one node. */
export interface NodePlan {
  readonly command: Command;
  readonly launch: Launch;
}

/** Runs the nodes to their end or to the first failure. When it resolves, none of them is left. */
export async function supervise(plans: readonly NodePlan[], settings: RunSettings): Promise<Verdict> {
  const verdict = new Verdict(plans.map(({ launch }) => launch.assignment.role));
  const clock = new RealClock(), over = deferred(), processes: NodeProcess[] = [];
  const capturesLogs = settings.config.getBoolean("test.capture-logs");
  let isStopping = false;

  // The other nodes get time to report their own errors, unless the spec never began.
  verdict.onFailure = ({ role }) => {
    const hasBegun = role !== undefined && verdict.nodes.get(role)!.hasStarted;
    clock.schedule(hasBegun ? settings.conductor.queryTimeout : 0, over.resolve);
  };
  clock.schedule(settings.timeout, () => {
    const text = `The spec did not end in ${formatDuration(settings.timeout)} (multinode.timeout)`;
    verdict.fail({ role: undefined, text, rank: "cause" });
  });

  const listenerFor = (role: string): ProcessListener => ({
    event(event) {
      if (event.type === "listening") processes.forEach((process) => process.send(event.port));
      if (!isStopping) verdict.record(role, event);
    },
    output(line, stream) {
      verdict.nodes.get(role)!.addLog(line);
      if (stream === "stdout" || !capturesLogs) console.log(`[${role}] ${line}`);
    },
  });

  try {
    const ends = plans.map(async ({ command, launch }) => {
      const { role } = launch.assignment;
      try {
        const process = new NodeProcess(command, clock, listenerFor(role));
        processes.push(process);
        process.send(launch);
        const status = await process.ended;
        if (!isStopping) judgeExit(verdict, role, status);
      } catch (error) {
        verdict.fail({ role, text: `Cannot run ${command.program}: ${errorMessage(error)}`, rank: "cause" });
      }
    });
    await Promise.race([Promise.all(ends), over.promise]);
    isStopping = true;
    for (const role of verdict.unfinished) verdict.abandon(role);
    return verdict;
  } finally {
    await Promise.all(processes.map((process) => process.stop())).finally(() => clock.close());
  }
}

function judgeExit(verdict: Verdict, role: string, { code, signal }: Deno.CommandStatus): void {
  const { outcome, hasStarted, log } = verdict.nodes.get(role)!;
  if (outcome === "failed" || outcome === "stopped" || (outcome === "passed" && code === 0)) return;
  const how = signal === null ? `exited with code ${code}` : `was killed by ${signal}`;
  const when = outcome === "passed" ? "after" : hasStarted ? "unasked, before the end of" : "before it began";
  const lastLines = log.length === 0 ? [] : ["Its last output:", ...log.slice(-LAST_LINES).map((line) => `  ${line}`)];
  const text = [`Its process ${how} ${when} the spec`, ...lastLines].join("\n");
  verdict.fail({ role, text, rank: "cause", step: verdict.stepOf(role) });
}
