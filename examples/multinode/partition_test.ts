// The network between two nodes breaks and heals. Run it with: deno test -A examples/multinode/partition_test.ts
import { multiNodeTest } from "@troupe/troupe/multinode";
import { TestActors } from "@troupe/troupe/testkit";

const options = { roles: ["client", "server"], testTransport: true, config: "test.strict = on" } as const;

multiNodeTest(import.meta, "a partition heals", options, async (spec) => {
  await spec.runOn("server", () => spec.actorOf(TestActors.echo, "echo"));
  await spec.enterBarrier("deployed");

  await spec.runOn("client", async () => {
    const echo = spec.system.actorSelection((await spec.node("server")).child("user", "echo"));

    await spec.step("messages cross", async () => {
      spec.send(echo, "before");
      await spec.expectMsg("before");
    });

    await spec.step("the partition drops them", async () => {
      await spec.testConductor.blackhole("client", "server", "both");
      spec.send(echo, "during");
      await spec.expectNoMsg("200ms");
    });

    await spec.step("new ones cross when it has healed", async () => {
      await spec.testConductor.passThrough("client", "server", "both");
      spec.send(echo, "after");
      await spec.expectMsg("after");
    });
  });
});
