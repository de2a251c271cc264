import type { BatchProgress } from "@troupe/troupe";

const WIDTH = 30;

export function formatProgress({ succeeded, failed, total, rate }: BatchProgress): string {
  const done = succeeded + failed, filled = total ? Math.min(WIDTH, Math.floor(WIDTH * done / total)) : 0;
  return `[${"#".repeat(filled).padEnd(WIDTH, "-")}] ${done}/${total ?? "?"}, ${failed} failed, ${Math.round(rate)}/s`;
}

/** Redraws a bar on a terminal and erases it at the end. In a pipe or a log it draws nothing. */
export function showProgress(progress: BatchProgress): void {
  if (!Deno.stdout.isTerminal()) return;
  const isDone = progress.succeeded + progress.failed === progress.total;
  Deno.stdout.writeSync(new TextEncoder().encode(`\r\x1b[K${isDone ? "" : formatProgress(progress)}`));
}
