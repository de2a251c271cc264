// Two nodes play ping-pong. Run it with: deno test -A examples/multinode/ping_pong_test.ts
import { Actor, type ActorRef } from "@troupe/troupe";
import { multiNodeTest } from "@troupe/troupe/multinode";

class Ponger extends Actor<{ ping: number }> {
  receive({ ping }: { ping: number }, sender: ActorRef): void {
    sender.tell({ pong: ping }, this.self);
  }
}

const options = { roles: ["pinger", "ponger"], config: "test.strict = on" } as const;

multiNodeTest(import.meta, "ping-pong across two nodes", options, async (spec) => {
  await spec.step("deploy", async () => {
    await spec.runOn("ponger", () => spec.actorOf(Ponger, "ponger"));
    await spec.enterBarrier("deployed");
  });

  await spec.runOn("pinger", () =>
    spec.step("play ten rounds", async () => {
      const ponger = spec.system.actorSelection((await spec.node("ponger")).child("user", "ponger"));
      for (let round = 1; round <= 10; round++) {
        spec.send(ponger, { ping: round });
        await spec.expectMsg({ pong: round });
      }
    }));
});
