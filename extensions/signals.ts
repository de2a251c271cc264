import process from "node:process";
import { setTimeout } from "node:timers";
import type { SystemCore } from "../actor/system/system_core.ts";
import { formatDuration } from "../conf/duration.ts";

/** By convention, a process that a signal ends exits with 128 plus the signal's number. */
const EXIT_CODES = { SIGINT: 130, SIGTERM: 143 } as const;

const LONGEST_HOST_DELAY = 2 ** 31 - 1;

/** The process's systems that have `actor.terminate-on-signals` on and have not terminated. */
const systems = new Set<SystemCore>();
let hasHadSignal = false;

const LISTENERS = Object.entries(EXIT_CODES).map(([signal, exitCode]) => ({
  signal,
  listener: (): void => hasHadSignal ? process.exit(exitCode) : void terminateAll(signal, exitCode),
}));

async function terminateAll(signal: string, exitCode: number): Promise<void> {
  hasHadSignal = true;
  const cores = [...systems];
  await Promise.all(cores.map((core) => {
    core.log.info(`Received ${signal}: finishing queued work, then terminating. A second signal exits at once`);
    return core.terminate({ drain: true }).catch(() => process.exitCode ||= 1); // The system has logged why.
  }));
  // Listening turned off the signal's own effect, so a server that the program left open would keep it running.
  const wait = Math.min(Math.max(...cores.map(({ settings }) => settings.terminationTimeout)), LONGEST_HOST_DELAY);
  setTimeout(() => {
    cores[0].log.warning(`The process still runs ${formatDuration(wait)} after its system terminated: exiting`);
    process.exit(exitCode);
  }, wait).unref();
}

/** Makes SIGTERM and SIGINT drain and terminate the system. The listeners go when the last such system has ended. */
export function terminateOnSignals(core: SystemCore): void {
  if (systems.size === 0) { for (const { signal, listener } of LISTENERS) process.on(signal, listener); }
  systems.add(core);
  core.whenTerminated.then(() => {
    systems.delete(core);
    if (systems.size > 0) return;
    hasHadSignal = false;
    for (const { signal, listener } of LISTENERS) process.off(signal, listener);
  });
}
