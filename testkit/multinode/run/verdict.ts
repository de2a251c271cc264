import type { NodeEvent, Rank } from "./node_events.ts";

const MOST_LOG_LINES = 200, LONGEST_LOG_LINE = 2000;

/** Something that went wrong, on one node or with the run as a whole. */
export interface Failure {
  readonly role: string | undefined;
  readonly text: string;
  readonly rank: Rank;
  readonly step?: string;
}

/** A named step, over all the nodes that ran it. */
export interface Step {
  readonly name: string;
  readonly states: Map<string, "started" | "passed" | "failed" | "interrupted">;
}

/** What is known of one node. */
export class NodeRecord {
  readonly role: string;
  /** The end of its log. */
  readonly log: string[] = [];
  droppedLines = 0;
  hasStarted = false;
  outcome: "passed" | "stopped" | "crashed" | "failed" | undefined;

  constructor(role: string) {
    this.role = role;
  }

  addLog(text: string): void {
    for (const line of text.split("\n")) {
      this.log.push(line.length > LONGEST_LOG_LINE ? `${line.slice(0, LONGEST_LOG_LINE)}…` : line);
      if (this.log.length <= MOST_LOG_LINES) continue;
      this.log.shift();
      this.droppedLines++;
    }
  }
}

/** Collects what the nodes of one run report, in any mode. */
export class Verdict {
  readonly nodes: ReadonlyMap<string, NodeRecord>;
  /** In the order in which they became known. */
  readonly failures: Failure[] = [];
  readonly steps: Step[] = [];
  /** Hints that follow the failures in the report. */
  readonly notes: string[] = [];
  /** Called for each failure. */
  onFailure: (failure: Failure) => void = () => {};

  constructor(roles: readonly string[]) {
    this.nodes = new Map(roles.map((role) => [role, new NodeRecord(role)]));
  }

  record(role: string, event: NodeEvent): void {
    const node = this.nodes.get(role)!;
    if (event.type === "started") node.hasStarted = true;
    else if (event.type === "step") this.#step(role, event.name, event.state);
    else if (event.type === "failed") this.fail({ role, ...event });
    else if (event.type === "passed") node.outcome ??= event.type;
    else if (event.type === "stopped" || event.type === "crashed") {
      node.outcome ??= event.type;
      for (const { states } of this.steps) if (states.get(role) === "started") states.set(role, "interrupted");
    }
  }

  /** A node that had crashed or stopped starts again. */
  restart(role: string): void {
    const node = this.nodes.get(role)!;
    node.outcome = undefined;
    node.hasStarted = false;
    node.addLog("(the node restarts)");
  }

  fail(failure: Failure): void {
    if (failure.role !== undefined) this.nodes.get(failure.role)!.outcome = "failed";
    this.failures.push(failure);
    this.onFailure(failure);
  }

  /** The innermost step that `role` has begun and not ended. */
  stepOf(role: string): string | undefined {
    return this.steps.findLast(({ states }) => states.get(role) === "started")?.name;
  }

  /** The nodes that have not reported an outcome. */
  get unfinished(): string[] {
    return [...this.nodes.values()].filter(({ outcome }) => outcome === undefined).map(({ role }) => role);
  }

  /** Notes a node that the test had to stop. */
  abandon(role: string): void {
    const text = this.nodes.get(role)!.hasStarted ? "It was still running, and was stopped" : "It had not started";
    this.fail({ role, text, rank: "aftereffect", step: this.stepOf(role) });
  }

  #step(role: string, name: string, state: "started" | "passed" | "failed"): void {
    const named = this.steps.filter((step) => step.name === name);
    let step = state === "started"
      ? named.find(({ states }) => !states.has(role))
      : named.findLast(({ states }) => states.get(role) === "started");
    if (step === undefined) this.steps.push(step = { name, states: new Map() });
    step.states.set(role, state);
  }
}
