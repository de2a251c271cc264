import assert from "node:assert/strict";
import { coreOf } from "../../../actor/actor_system.ts";
import { clusterService, type ServiceListener, type ServiceView } from "../../../extensions/cluster/mod.ts";
import { type Node, simulatedTest } from "./support.ts";

function addService({ system }: Node, more: Partial<ServiceListener> = {}) {
  const views: ServiceView[] = [];
  const service = clusterService(system, "cache", { changed: (view) => void views.push(view), ...more });
  const sees = () =>
    views.at(-1)!.nodes.map((n) => `${n.member.address.host} ${n.status}${n.isUnreachable ? "?" : ""}`);
  return { service, views, sees };
}

simulatedTest("all members see who has announced a service, in the order of announcement", 10, async (site) => {
  const [a, b, c] = (await site.form([..."abc"])).map((node) => addService(node));
  assert.equal(await c.service.announce("warm"), true);
  await a.service.announce("cold");
  await c.service.announce("hot");
  await site.sleep(100);
  for (const { sees } of [a, b, c]) assert.deepEqual(sees(), ["c hot", "a cold"]);
  assert.deepEqual([a, b].map(({ views }) => views.at(-1)!.self?.status), ["cold", undefined]);
  assert.equal(a.views.at(-1)!.revision, b.views.at(-1)!.revision);
  await c.service.announce(null);
  assert.deepEqual(c.sees(), ["a cold"]);
});

simulatedTest("an announcement waits for the join, and for a registry that is out of reach", 5, async (site) => {
  const [a] = await site.form(["a"]), b = await site.start("b"), onA = addService(a), onB = addService(b);
  assert.deepEqual([await onB.service.announce("early"), onB.service.hasLease], [false, false]);
  await b.cluster.join(a.address);
  assert.deepEqual([onB.sees(), onB.service.hasLease], [["b early"], true]);
  b.fault("blackhole", [a]);
  assert.equal(await onB.service.announce("late"), false);
  await a.until(({ unreachable }) => unreachable.length === 1);
  assert.deepEqual([onA.sees(), onB.service.hasLease], [["b early?"], false]);
  b.fault("passThrough", [a]);
  await site.sleep(8_000);
  assert.deepEqual([onA.sees(), onB.service.hasLease], [["b late"], true]);
});

simulatedTest("a node stays a member while a service prepares to leave, but not for ever", 3, async (site) => {
  const [a, b, c] = await site.form([..."abc"]), calls: unknown[] = [];
  addService(b, {
    beforeLeave: () => site.sleep(2_000).then(() => calls.push(a.members.join())),
    removed: () => void calls.push("removed"),
  });
  await b.cluster.leave();
  assert.deepEqual(calls, ["a,b,c", "removed"]);
  addService(c, { beforeLeave: () => new Promise(() => {}) });
  await c.system.terminate();
  await a.until(({ members }) => members.length === 1);
});

simulatedTest(
  "a listener that throws does not disturb the membership, and bad arguments are refused",
  1,
  async (site) => {
    const [a] = await site.form(["a"]), failures: unknown[] = [];
    coreOf(a.system).onCallbackError = (what) => void failures.push(what);
    const { service } = addService(a, { changed: () => assert.fail() });
    assert.equal(await service.announce("up"), true);
    assert.deepEqual([failures.at(-1), a.members], ["The cluster service cache failed", ["a"]]);
    assert.throws(() => addService(a), /Cannot add the cluster service cache: this system already has it/);
    assert.throws(() => clusterService(a.system, "x", {} as never), /without a name and a listener/);
    await assert.rejects(service.announce("x".repeat(257)), /at most 256 characters/);
    await assert.rejects(service.announce(undefined as never), /pass null, or a string/);
  },
);
