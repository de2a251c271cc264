import type { Clock } from "../../../actor/runtime/clock.ts";
import { localDeno } from "./deno_run.ts";
import type { NodeProcess } from "./node_process.ts";

/** Reads "+pid" and "-pid" lines. When its input closes, it continues the processes that are still stopped. */
const GUARD = `
  const stopped = new Set();
  for (const line of (await new Response(Deno.stdin.readable).text()).split("\\n")) {
    if (line.startsWith("+")) stopped.add(Number(line.slice(1)));
    else stopped.delete(Number(line.slice(1)));
  }
  for (const pid of stopped) {
    try {
      Deno.kill(pid, "SIGCONT");
    } catch {}
  }
`;

/**
 * Stops nodes' processes with SIGSTOP. A stopped process cannot notice that the test has been killed, and would stay
 * for ever, so a small guard process continues it in that case.
 */
export class Pauser {
  readonly #clock: Clock;
  #guard: { process: Deno.ChildProcess; input: WritableStreamDefaultWriter<Uint8Array> } | undefined;
  readonly #stopped = new Set<NodeProcess>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** The node has already blocked its main thread for `duration`. That has to do where no signal can reach it. */
  pause(node: NodeProcess, duration: number): void {
    if (!node.takesSignals) return;
    let isOver = false;
    this.#clock.schedule(duration, () => {
      isOver = true;
      if (!this.#stopped.delete(node)) return;
      node.signal("SIGCONT");
      void this.#tellGuard(`-${node.pid}`);
    });
    this.#tellGuard(`+${node.pid}`).then((isGuarded) => {
      if (isOver || !isGuarded) return void this.#tellGuard(`-${node.pid}`);
      this.#stopped.add(node);
      node.signal("SIGSTOP");
    });
  }

  /** Call it when the nodes have ended. */
  async close(): Promise<void> {
    if (this.#guard === undefined) return;
    const { process, input } = this.#guard;
    try {
      process.kill("SIGKILL");
    } catch {
      // It has already exited.
    }
    await Promise.allSettled([process.status, input.close()]);
  }

  async #tellGuard(line: string): Promise<boolean> {
    if (this.#guard === undefined) {
      const args = ["run", "--no-config", "--allow-run", `data:text/javascript,${encodeURIComponent(GUARD)}`];
      const process = new Deno.Command(localDeno(), { args, stdin: "piped", stdout: "null", stderr: "null" }).spawn();
      this.#guard = { process, input: process.stdin.getWriter() };
    }
    return await this.#guard.input.write(new TextEncoder().encode(`${line}\n`)).then(() => true, () => false);
  }
}
