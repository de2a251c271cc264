import { LineSplitter } from "./wire.ts";

/** Kills the process when its input closes. It runs on a thread of its own, so it also ends a node that is stuck in a synchronous loop. */
const WATCHER = `
  const buffer = new Uint8Array(4096);
  try {
    for (let size; (size = Deno.stdin.readSync(buffer)) !== null;) postMessage(buffer.slice(0, size));
  } finally {
    Deno.kill(Deno.pid, "SIGKILL");
  }
`;

/**
 * Returns the first line of standard input and hands later ones to `onLine`. From then on the process dies when its
 * input closes, which it does however the test's process ends.
 */
export function watchParent(onLine: (line: string) => void): string {
  let first: string | undefined;
  const lines = new LineSplitter((line) => first === undefined ? first = line : onLine(line), Infinity);
  const buffer = new Uint8Array(64 * 1024);
  while (first === undefined) {
    const size = Deno.stdin.readSync(buffer);
    if (size === null) Deno.exit(1);
    lines.push(buffer.subarray(0, size));
  }
  const watcher = new Worker(`data:text/javascript,${encodeURIComponent(WATCHER)}`, { type: "module" });
  watcher.onmessage = ({ data }) => lines.push(data);
  return first;
}
