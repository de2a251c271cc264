// A node is killed, and its watcher is told. Run it with: deno test -A examples/multinode/node_killed_test.ts
import { multiNodeTest } from "@troupe/troupe/multinode";
import { TestActors } from "@troupe/troupe/testkit";

const options = { roles: ["watcher", "victim"], config: "test.strict = on" } as const;

multiNodeTest(import.meta, "a watcher is told of a killed node", options, async (spec) => {
  await spec.runOn("victim", () => spec.actorOf(TestActors.echo, "worker"));
  await spec.enterBarrier("deployed");

  await spec.runOn("watcher", async () => {
    const worker = await spec.system.actorSelection((await spec.node("victim")).child("user", "worker")).resolveOne();
    spec.watch(worker);

    await spec.testConductor.shutdown("victim", { abort: true });

    // On one machine the closed port gives the death away at once. Elsewhere it may take the failure detector.
    await spec.expectTerminated(worker, { max: "15s" });
  });
});
