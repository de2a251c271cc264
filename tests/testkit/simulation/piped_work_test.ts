import assert from "node:assert/strict";
import { Behaviors, pipeTo } from "@troupe/troupe";
import { explore, TestActors, type TestKit } from "@troupe/troupe/testkit";
import { capturePrinted, failureOf, kitIn, QUIET, realWork } from "./support.ts";

const STRICT = "test.strict = on";

/** Stands for I/O that takes longer than the test. */
const slowWork = () => new Promise<string>(() => {});

const starts: Record<string, (kit: TestKit) => unknown> = {
  pipeTo: (kit) => pipeTo(slowWork(), kit.ref),
  pipeToSelf: (kit) =>
    kit.actorOf(Behaviors.setup((context) => (context.pipeToSelf(slowWork(), String, String), Behaviors.ignore))),
  "an async scheduled task": (kit) => kit.system.scheduler.scheduleOnce(1, async () => kit.ref.tell(await slowWork())),
  "an async handler": (kit) => kit.actorOf(Behaviors.receive(async () => kit.ref.tell(await slowWork()))).tell("go"),
};

for (const [name, start] of Object.entries(starts)) {
  Deno.test(`under test.strict, real work of ${name} that is still out fails a simulated test`, async () => {
    const body = (kit: TestKit) => (start(kit), kit.expectNoMsg("1s")), reason = /still out|still handling/;
    const kit = await kitIn("virtual", STRICT);
    await body(kit);
    await assert.rejects(kit.close(), reason);
    assert.match((await failureOf({ config: STRICT }, body)).message, reason);
  });
}

Deno.test("without test.strict it is a warning that names the actor and the setting", async () => {
  using printed = capturePrinted();
  {
    await using kit = await kitIn("virtual", "test.strict = off");
    kit.actorOf(Behaviors.receive(() => pipeTo(slowWork(), kit.ref)), "loader").tell("go");
    await kit.expectNoMsg("1s");
  }
  assert.match(printed.lines.join(), /user\/loader started was still out.*test\.strict/s);
});

Deno.test("piped asks, sleeps, fakes and held work are not taken for real work that is still out", async () => {
  await explore({ ...QUIET, runs: 40 }, async (kit) => {
    const sink = kit.actorOf(TestActors.blackhole), { scheduler } = kit.system;
    pipeTo(scheduler.hold(realWork("held", 0)), kit.ref);
    await kit.expectMsg("held");
    pipeTo(sink.ask("never answered"), sink);
    pipeTo(kit.actorOf(TestActors.echo).ask("answered"), sink);
    pipeTo(scheduler.sleep("1h").then(() => "slept"), sink);
    kit.actorOf(Behaviors.receive(() => pipeTo(kit.fake({ get: () => 1 }).get(), sink))).tell("go");
  });
});
