import assert from "node:assert/strict";
import { explore, TestActors } from "../../../testkit/mod.ts";

const SLOW = { runs: 100, ambient: false, faults: { kinds: ["slow"] }, config: "test.strict = on" } as const;

Deno.test("an injected delay extends a max, a within block and what is left of it", () =>
  explore(SLOW, async (kit) => {
    const echo = kit.actorOf(TestActors.echo), start = kit.now();
    kit.send(echo, "a");
    await kit.expectMsg("a", { max: 1 });
    await kit.within("10ms", async () => {
      kit.send(echo, "b");
      await kit.expectMsg("b");
      assert(kit.remaining() > 0);
    });
    kit.sometimes("a reply is late", kit.now() - start > 100);
  }));

Deno.test("an injected delay does not extend a window", () =>
  explore(SLOW, async (kit) => {
    const start = kit.now();
    kit.actorOf(TestActors.blackhole).tell("a");
    await kit.expectNoMsg("5ms");
    await kit.receiveOne("5ms");
    assert.equal(kit.now() - start, 10);
  }));
