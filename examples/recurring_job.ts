// Polls a service on a schedule, and goes on after a failure: deno run -A examples/recurring_job.ts
import { ActorSystem, type Duration, type Props, recurringJob } from "@troupe/troupe";

export function healthCheck(check: () => Promise<string>, report: (line: string) => void, interval: Duration): Props {
  return recurringJob(async ({ number }) => report(`check ${number}: ${await check()}`), {
    initialDelay: 0,
    interval,
    onError: (error) => report(`alert: ${error}`),
  });
}

if (import.meta.main) {
  await using system = await ActorSystem.create("monitor", { config: "loglevel = OFF" });
  let calls = 0;
  const check = () => ++calls === 2 ? Promise.reject(new Error("no answer")) : Promise.resolve("healthy");
  const job = system.actorOf(healthCheck(check, console.log, "100ms"), "health-check");
  await system.scheduler.sleep("350ms");
  system.stop(job);
}
