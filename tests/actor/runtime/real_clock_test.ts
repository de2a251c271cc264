import assert from "node:assert/strict";
import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import * as fc from "fast-check";
import { Behaviors } from "@troupe/troupe";
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import { type Timer, TimerQueue } from "../../../actor/runtime/timer_queue.ts";
import { echo, openSystem } from "../support.ts";

function stall(milliseconds: number) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

Deno.test("timers leave the queue by deadline, then in the order of adding", async () => {
  const step = fc.record({ wait: fc.nat(3), delay: fc.nat(40), cancel: fc.option(fc.nat()), pop: fc.boolean() });
  await fc.assert(
    fc.property(fc.array(step, { size: "large" }), (script) => {
      const queue = new TimerQueue(() => {});
      const model: Timer[] = [];
      const pop = () => {
        model.sort((a, b) => a.deadline - b.deadline || a.sequence - b.sequence);
        assert.equal(queue.peek(), model[0]);
        model.shift()?.cancel();
      };
      let now = 0;
      for (const { wait, delay, cancel, pop: shouldPop } of script) {
        model.push(queue.add(now += wait, delay, () => {}));
        if (cancel !== null && cancel % 3 === 0) assert.ok(model.splice(cancel % model.length, 1)[0].cancel());
        if (shouldPop && delay % 2 === 0) pop();
        assert.equal(queue.size, model.length);
      }
      while (model.length > 0) pop();
      assert.equal(queue.peek(), undefined);
    }),
    { seed: 1, numRuns: 200 },
  );
});

Deno.test("a delay past 2^31 ms does not fire early", async () => {
  const clock = new RealClock();
  let hasFired = false;
  clock.schedule(2 ** 31 + 1, () => hasFired = true);
  await new Promise((resolve) => setTimeout(resolve, 5)); // an overflowed host timer would fire before this one
  clock.close();
  assert.equal(hasFired, false);
});

Deno.test("after a stall, a reply that was due first still beats its time-out", async () => {
  await using system = await openSystem();
  const ref = system.actorOf(echo);
  const silent = system.actorOf(Behaviors.receive(() => {}));
  const reply = silent.ask((sender) => {
    system.scheduler.scheduleOnce(5, ref, "due first", { sender });
    return "ignored";
  }, { timeout: 200 });
  stall(220);
  assert.equal(await reply, "due first");
});

Deno.test("after a stall, a reply that is waiting in a socket beats its time-out", async () => {
  await using system = await openSystem();
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = connect((server.address() as AddressInfo).port, "127.0.0.1");
  const [[accepted]] = await Promise.all([once(server, "connection"), once(client, "connect")]);
  try {
    const reply = system.actorOf(Behaviors.receive(() => {})).ask((replyTo) => {
      accepted.on("data", () => replyTo.tell("over the socket"));
      return "ignored";
    }, { timeout: 200 });
    await new Promise((written) => client.write("x", () => written(stall(220))));
    assert.equal(await reply, "over the socket");
  } finally {
    client.end();
    await once(server.close(), "close");
  }
});
