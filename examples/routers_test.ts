import assert from "node:assert/strict";
import { TestKit } from "@troupe/troupe/testkit";
import { wordCounters } from "./routers.ts";

Deno.test("counts are right although the words are spread over workers", async () => {
  await using kit = await TestKit.create({ time: "virtual", ambient: false, config: "test.strict = on" });
  const counters = kit.actorOf(wordCounters), workers = new Set();
  for (const count of [1, 2, 3]) {
    for (const word of "a stitch in time saves nine".split(" ")) {
      kit.send(counters, word);
      await kit.expectMsg(count);
      workers.add(kit.lastSender);
    }
  }
  assert.ok(workers.size > 1);
});
