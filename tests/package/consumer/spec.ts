import { multiNodeTest } from "@troupe/troupe/multinode";
import { TestActors } from "@troupe/troupe/testkit";

multiNodeTest(import.meta, "one node reaches the other", { roles: ["first", "second"] }, async (spec) => {
  await spec.runOn("second", () => spec.system.actorOf(TestActors.echo, "echo"));
  await spec.enterBarrier("deployed");
  await spec.runOn("first", async () => {
    spec.send(spec.system.actorSelection((await spec.node("second")).child("user", "echo")), "ping");
    await spec.expectMsg("ping", { max: "30s" });
  });
  await spec.enterBarrier("done");
});
