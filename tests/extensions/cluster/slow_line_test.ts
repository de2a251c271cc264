import assert from "node:assert/strict";
import { Behaviors } from "@troupe/troupe";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { natsTest } from "../../support/nats.ts";
import { sendOverSlowLine, SETUPS } from "./slow_line.ts";
import { simulatedTest } from "./support.ts";

for (const from of ["a member", "the first node"]) {
  simulatedTest(`${from} that sends 40 MiB at 10 Mbit/s makes nobody unreachable`, 1, async (site) => {
    const nodes = await site.form(["a", "b"]), [receiver, sender] = from === "a member" ? nodes : nodes.toReversed();
    let arrived = 0;
    receiver.system.actorOf(Behaviors.receive(() => void arrived++), "sink");
    remotingOf(sender.system)!.faults!.throttle(receiver.address, 10);
    const sink = sender.system.actorSelection(`${receiver.address}/user/sink`);
    for (let count = 0; count < 40; count++) sink.tell(new Uint8Array(2 ** 20));
    await site.sleep(30_000);
    assert.ok(arrived < 40, "the line is slow");
    await site.sleep(5_000);
    assert.deepEqual([arrived, ...nodes.flatMap(({ events }) => events.slice(2))], [40]);
  });
}

// bench/cluster_slow_line.ts sends 40 MiB, with the default timings.
natsTest("a member whose real line is full for longer than its lease stays a member", async () => {
  const timing = "cluster { heartbeat-interval = 250ms, unreachable-after = 6s, auto-down-unreachable-after = 1s }";
  const outcomes = await Promise.all(SETUPS.map((setup) => sendOverSlowLine(setup, 12, timing)));
  for (const [index, { events, arrived, seconds }] of outcomes.entries()) {
    assert.deepEqual([events.filter((name) => name === "MemberRemoved"), arrived], [[], 12], `${SETUPS[index]}`);
    assert.ok(seconds > 7.5, "the line is slow");
  }
});
