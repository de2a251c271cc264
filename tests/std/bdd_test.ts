import { assert, assertEquals } from "@std/assert";
import { afterAll, afterEach, beforeEach, describe, it } from "@std/testing/bdd";
import { Actor, type ActorRef } from "../../mod.ts";
import { type TestKit, useTestKit } from "../../testkit/mod.ts";

class Account extends Actor<number> {
  #balance = 0;

  receive(amount: number, sender: ActorRef) {
    sender.tell(this.#balance += amount);
  }
}

describe("an account, in a BDD suite", () => {
  const kit = useTestKit({ beforeEach, afterEach, afterAll }, { ambient: false, config: "test.timefactor = 10" });
  const used = new Set<TestKit>();
  let account: ActorRef<number>;

  beforeEach(() => {
    used.add(kit());
    account = kit().actorOf(Account, "account");
  });

  afterAll(() => {
    assertEquals(used.size, 3);
    assert([...used].every(({ system }) => system.isTerminated));
  });

  it("adds deposits up", async () => {
    const client = kit().probe<number>();
    client.send(account, 5);
    client.send(account, 2);
    assertEquals(await client.receiveN(2), [5, 7]);
  });

  it("starts empty in each test", async () => {
    kit().send(account, 1);
    await kit().expectMsg(1);
  });

  describe("with two clients", () => {
    it("answers only the one that asked", async () => {
      const [first, second] = [kit().probe(), kit().probe()];
      first.send(account, 3);
      await kit().within("1s", () => Promise.all([first.expectMsg(3), second.expectNoMsg("5ms")]));
    });
  });
});
