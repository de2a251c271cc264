import { TestKit } from "@troupe/troupe/testkit";
import { healthCheck } from "./recurring_job.ts";

Deno.test("an hourly check goes on after a failure, until it is stopped", async () => {
  await using kit = await TestKit.create({ time: "virtual", ambient: false, config: "test.strict = on" });
  let calls = 0;
  const check = () => ++calls === 2 ? Promise.reject(new Error("no answer")) : Promise.resolve("healthy");
  const job = kit.actorOf(healthCheck(check, (line) => kit.ref.tell(line), "1 hour"));
  await kit.expectMsg("check 1: healthy");
  await kit.expectNoMsg("59 minutes");
  await kit.expectMsg("alert: Error: no answer", { max: "1 minute" });
  await kit.expectMsg("check 3: healthy", { max: "1 hour" });
  kit.system.stop(job);
  await kit.expectNoMsg("1 day");
});
