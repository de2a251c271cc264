import { Cell } from "../../actor/cell/cell.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import type { Flow, SimulatedProcess } from "./simulated_process.ts";

/**
 * Follows the promises that a system pipes to its actors. Simulated time does not wait for real work, so a test can end
 * before the result arrives, and pass without having seen it.
 */
export class PipedWork {
  readonly #process: SimulatedProcess;
  readonly #pending = new Set<{ readonly flow: Flow }>();

  constructor(process: SimulatedProcess) {
    this.#process = process;
  }

  watch(core: SystemCore): void {
    core.addTap({
      piped: (work) => {
        const entry = { flow: this.#process.currentFlow }, remove = (): boolean => this.#pending.delete(entry);
        this.#pending.add(entry);
        work.then(remove, remove);
      },
    });
  }

  /** Call it once the system has terminated, which ends every ask and sleep. What waits for a fake is no real work. */
  describe(): string | undefined {
    if (this.#pending.size === 0) return undefined;
    const flows = [...this.#pending].map(({ flow }) => flow).filter((flow) => flow.simulatedWaits === 0);
    if (flows.length === 0) return undefined;
    const names = new Set(flows.map(({ actor }) => actor instanceof Cell ? String(actor.path) : "the test"));
    return `Work that ${[...names].slice(0, 5).join(" and ")} started was still out when the kit closed, so the test ` +
      "never saw its result. Simulated time does not wait for real I/O: pass the promise to system.scheduler.hold(…)";
  }
}
