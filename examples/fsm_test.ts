import { CurrentState, SubscribeTransitions, Transition } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";
import { LineBuffer } from "./fsm.ts";

Deno.test("a full buffer is passed on at once, and the rest after the state time-out", async () => {
  await using kit = await TestKit.create({ time: "virtual", ambient: false, config: "test.strict = on" });
  const target = kit.probe<string[]>("target");
  const buffer = kit.actorOf(() => new LineBuffer(target.ref));
  buffer.tell(new SubscribeTransitions(kit.ref));
  for (const line of ["a", "b", "c", "d"]) buffer.tell(line);

  await target.expectMsg(["a", "b", "c"]);
  await target.expectNoMsg("199ms");
  await target.expectMsg(["d"], { max: "1ms" });
  await kit.expectMsg(new CurrentState(buffer, "empty"));
  await kit.expectMsg(new Transition(buffer, "empty", "filling"));
});
