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

/** The first real failure with its stack, then any others, their consequences, and the logs. */
export function reportOf(verdict: Verdict): string {
  const real = verdict.failures.filter((failure) => !failure.isConsequence);
  const consequences = verdict.failures.filter((failure) => failure.isConsequence);
  const first = real.shift() ?? consequences.shift()!;
  const section = (title: string, lines: string[]): string[] =>
    lines.length === 0 ? [] : [[title, ...lines].join("\n")];
  return [
    describe(first),
    ...section("Later failures:", real.map((failure) => describe(failure).replace(/^/gm, "  "))),
    ...section("Consequences:", consequences.map(summarize)),
    ...verdict.notes,
    ...section("Logs:", [...verdict.nodes.values()].flatMap(logOf)),
  ].join("\n\n");
}

/** The error that fails the test. Its own stack would only lead into the toolkit, so it has none. */
export function errorOf(verdict: Verdict): MultiNodeError {
  return withoutFrames(new MultiNodeError(reportOf(verdict)));
}

function withoutFrames<E extends Error>(error: E): E {
  error.stack = `${error.name}: ${error.message}`;
  return error;
}

/** Lists the steps in the test's output, each once, with the roles that ran it. */
export async function showSteps(verdict: Verdict, test: Deno.TestContext): Promise<void> {
  for (const { name, states } of verdict.steps) {
    const roles = [...verdict.nodes.keys()].filter((role) => states.has(role));
    const failed = roles.filter((role) =>
      states.get(role) !== "passed" && verdict.nodes.get(role)!.outcome === "failed"
    );
    await test.step(`${name} [${roles.join(", ")}]`, () => {
      if (failed.length > 0) throw withoutFrames(new MultiNodeError(`The step did not pass on ${failed.join(", ")}`));
    });
  }
}

/** How a spec ended. After several seeds, `verdict` is that of the last run. */
export interface Outcome {
  readonly verdict: Verdict;
  readonly error?: unknown;
}
