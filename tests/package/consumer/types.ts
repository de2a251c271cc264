// Only type-checked. If the package's types were missing, or were `any`, these errors would not occur.
import type { ActorRef, ActorSystem, SupervisorStrategy } from "@troupe/troupe";
import { Counter } from "@troupe/troupe/extensions";
import type { MultiNodeSpec } from "@troupe/troupe/multinode";
import type { TestKit } from "@troupe/troupe/testkit";

export async function misuse(system: ActorSystem, ref: ActorRef<string>, kit: TestKit, spec: MultiNodeSpec<"first">) {
  // @ts-expect-error: the actor takes strings
  ref.tell(1);
  // @ts-expect-error: an empty object is no actor
  system.actorOf({});
  // @ts-expect-error: a word is no strategy
  "restart" satisfies SupervisorStrategy;
  // @ts-expect-error: a count is a number
  Counter.get(system).increment().toUpperCase();
  // @ts-expect-error: the probe takes strings
  await kit.probe<string>().expectMsg(1);
  // @ts-expect-error: the spec has no such role
  await spec.node("third");
}
