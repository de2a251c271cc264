import type { NodeCommand } from "../run/protocol.ts";
import { EVENT_MARK, type Launch, LineChannel, LineSplitter, type ProcessEvent, type ProcessRequest } from "./wire.ts";

/** Kills the process when its input closes. It has a thread of its own, so it also ends a node that is stuck in a loop. */
const WATCHER = `
  const buffer = new Uint8Array(4096);
  try {
    for (let size; (size = Deno.stdin.readSync(buffer)) !== null;) postMessage(buffer.slice(0, size));
  } finally {
    Deno.kill(Deno.pid, "SIGKILL");
  }
`;

/**
 * A node's connection to the test, over standard input and output. From its creation on, the process dies when its
 * input closes, which it does however the test's process ends.
 */
export class ParentLink {
  readonly launch: Launch;
  readonly channel: LineChannel<ProcessRequest, NodeCommand> = new LineChannel(
    "the test",
    (line) => this.#write(JSON.stringify(line)),
  );

  constructor() {
    let first: string | undefined;
    const lines = new LineSplitter((line) => first === undefined ? first = line : this.channel.line(line), Infinity);
    const buffer = new Uint8Array(64 * 1024);
    while (first === undefined) {
      const size = Deno.stdin.readSync(buffer);
      if (size === null) Deno.exit(1);
      lines.push(buffer.subarray(0, size));
    }
    this.launch = JSON.parse(first);
    const watcher = new Worker(`data:text/javascript,${encodeURIComponent(WATCHER)}`, { type: "module" });
    watcher.onmessage = ({ data }) => lines.push(data);
  }

  report(event: ProcessEvent): void {
    this.#write(JSON.stringify(event));
  }

  /** Writes at once, since the process may end with the next statement. */
  #write(json: string): void {
    const bytes = new TextEncoder().encode(`${EVENT_MARK}${json}\n`);
    for (let written = 0; written < bytes.length;) written += Deno.stdout.writeSync(bytes.subarray(written));
  }
}
