// Run by bench/telemetry.ts, with the system's config as its argument.
import { ActorSystem, Behaviors } from "@troupe/troupe";
import { serve, timed } from "./contenders/serve.ts";

await serve<ActorSystem>(
  {
    /** Each ask is sent from outside, so that under Telemetry it is a trace of its own. */
    asks(system, size) {
      const echo = system.actorOf(Behaviors.receive((_: { type: string }, sender) => sender.tell(1)));
      return timed(async () => {
        let count = 0;
        for (let sent = 0; sent < size; sent++) count += await echo.ask<number>({ type: "ping" });
        return count;
      });
    },
  },
  () => ActorSystem.create("bench", { ambient: false, config: `loglevel = WARNING\n${Deno.args[0]}` }),
  (system) => system.terminate(),
);
