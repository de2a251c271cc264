import { slowContinuation } from "./faults/slow.ts";
import type { Flow, SimulatedProcess } from "./simulated_process.ts";
import type { Task } from "./task.ts";

/** The step budget is for messages, hooks and timers. This is just enough to stop a loop of asks that fail at once. */
const STEP_COST = 1 / 8;

/** Waits that resume in the order in which they ended, as they do outside a simulation. */
interface WaitGroup {
  readonly owner: object;
  readonly ended: (() => void)[];
  /** How many of its waits have not resumed. */
  size: number;
}

/**
 * Makes the code after an awaited ask, sleep or hold a step of the schedule. The waits of an actor are one group, with
 * the actor's priority. Outside actors, the waits that begin in one step are a group, so that the async functions of a
 * test overtake each other as actors do.
 */
export class Continuations {
  readonly #process: SimulatedProcess;
  readonly #actorGroups = new WeakMap<Flow, WaitGroup>();
  #testGroup: { readonly group: WaitGroup; readonly turn: number } | undefined;

  constructor(process: SimulatedProcess) {
    this.#process = process;
  }

  /** Call it when a wait begins. Call the result when the wait ends, with the function that settles its promise. */
  begin(): (settle: () => void) => void {
    const flow = this.#process.currentFlow, group = this.#groupOf(flow), id = flow.nextId();
    group.size++;
    return (settle) => {
      group.ended.push(settle);
      this.#process.world.enqueue(this.#taskFor(flow, group, id));
    };
  }

  #groupOf(flow: Flow): WaitGroup {
    if (flow.actor === undefined) {
      const { turn } = this.#process.world;
      if (this.#testGroup?.turn !== turn) this.#testGroup = { group: { owner: {}, ended: [], size: 0 }, turn };
      return this.#testGroup.group;
    }
    let group = this.#actorGroups.get(flow);
    if (group === undefined) this.#actorGroups.set(flow, group = { owner: flow, ended: [], size: 0 });
    return group;
  }

  #taskFor(flow: Flow, group: WaitGroup, id: number): Task {
    const process = this.#process, { faults, world } = process;
    let wasSlowed = false;
    const task: Task = {
      id,
      owner: group.owner,
      resumes: true,
      run: () => {
        if (!process.admits(task)) return 0;
        if (faults?.isActive && !wasSlowed) {
          wasSlowed = slowContinuation(faults, flow, () => process.requeue(task));
          if (wasSlowed) return 0;
        }
        group.ended.shift()!();
        // What this async function awaits next keeps its priority.
        if (--group.size === 0 && flow.actor === undefined) this.#testGroup = { group, turn: world.turn };
        return STEP_COST;
      },
    };
    return task;
  }
}
