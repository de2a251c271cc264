import { RANKS } from "./node_events.ts";
import type { Caller } from "./spec_location.ts";
import type { Failure, NodeRecord, Verdict } from "./verdict.ts";

/** A multi-node spec failed. The message is the whole report. */
export class MultiNodeError extends Error {
  override name = "MultiNodeError";
}

function describe({ role, step, text }: Failure): string {
  if (role === undefined) return text;
  return `Node ${role} failed${step === undefined ? "" : ` in step "${step}"`}: ${text}`;
}

function summarize({ role, step, text }: Failure): string {
  return `  [${role}] ${text.split("\n", 1)[0]}${step === undefined ? "" : ` (in step "${step}")`}`;
}

function logOf({ role, log, droppedLines }: NodeRecord): string[] {
  const lines = droppedLines === 0 ? log : [`(${droppedLines} earlier lines are left out)`, ...log];
  return lines.map((line) => `  [${role}] ${line}`);
}

function byRank({ failures }: Verdict): Failure[] {
  return RANKS.flatMap((rank) => failures.filter((failure) => failure.rank === rank));
}

function section(title: string, lines: string[]): string[] {
  return lines.length === 0 ? [] : [[title, ...lines].join("\n")];
}

function logsOf({ nodes }: Verdict): string[] {
  return section("Logs:", [...nodes.values()].flatMap(logOf));
}

/** The sections for a run that was stopped as a whole, before it had a verdict. */
export function whereNodesWere(verdict: Verdict): string[] {
  const running = verdict.unfinished.map((role) =>
    summarize({ role, text: "It was still running", rank: "aftereffect", step: verdict.stepOf(role) })
  );
  return [...section("Nodes:", [...byRank(verdict).map(summarize), ...running]), ...logsOf(verdict)];
}

/** The first real failure with its stack, then any others, their consequences, and the logs. */
function reportOf(verdict: Verdict, isBrief: boolean): string {
  const [first, ...rest] = byRank(verdict);
  const real = rest.filter(({ rank }) => rank === "cause"), consequences = isBrief ? [] : rest.slice(real.length);
  return [
    describe(first),
    ...section("Later failures:", real.map((failure) => describe(failure).replace(/^/gm, "  "))),
    ...section("Consequences:", consequences.map(summarize)),
    ...verdict.notes,
    ...logsOf(verdict),
  ].join("\n\n");
}

/**
 * The error that fails the test. Its own stack would only lead into the toolkit, so it has none. A brief one leaves out
 * the consequences on other nodes.
 */
export function errorOf(verdict: Verdict, { isBrief = false } = {}): MultiNodeError {
  const error = new MultiNodeError(reportOf(verdict, isBrief));
  error.stack = `${error.name}: ${error.message}`;
  return error;
}

/** How a spec ended. After several seeds, `verdict` is that of the last run. */
export interface Outcome {
  readonly verdict: Verdict;
  readonly error?: unknown;
}

/**
 * Lists the steps in the test's output, each once with the roles that ran it, and fails the test if the spec failed.
 * Deno prints a step's error before the test's, so the step of the leading failure is the one that carries the report.
 */
export async function reportToRunner(
  { verdict, error }: Outcome,
  test: Deno.TestContext,
  inSpec: Caller,
): Promise<void> {
  const [lead] = byRank(verdict);
  const failedStep = verdict.steps.findLast(({ name, states }) => name === lead?.step && states.has(lead.role!));
  for (const step of verdict.steps) {
    const roles = [...verdict.nodes.keys()].filter((role) => step.states.has(role));
    const isCutShort = error !== undefined && step !== failedStep &&
      roles.some((role) => step.states.get(role) !== "passed");
    await inSpec<Deno.TestStepDefinition, unknown>(test.step.bind(test), {
      name: `${step.name} [${roles.join(", ")}]${isCutShort ? " (cut short)" : ""}`,
      ignore: isCutShort,
      fn() {
        if (step === failedStep) throw error;
      },
    });
  }
  if (error !== undefined && failedStep === undefined) throw error;
}
