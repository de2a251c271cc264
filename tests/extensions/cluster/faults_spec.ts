// The cluster's promises, as a spec for every kind of fault. The suite tries a few seeds, and bench/ tries many.
import assert from "node:assert/strict";
import { Behaviors } from "@troupe/troupe";
import {
  Cluster,
  ClusterEvent,
  type ClusterService,
  clusterService,
  MemberRemoved,
  MemberUp,
  UnreachableMember,
} from "@troupe/troupe/extensions";
import { exploreNodes, type MultiNodeSpec } from "@troupe/troupe/multinode";

const ROLES = ["a", "b", "c", "d"];

/** A lease lasts 800 ms, so that a fault of up to 2 s can outlast it. */
export const SHORT_TIMINGS =
  "cluster { heartbeat-interval = 100ms, unreachable-after = 300ms, auto-down-unreachable-after = 300ms }";

/** Every member's own view of its lease, by uid. The simulated nodes share this process. */
const leases = new Map<number, { service: ClusterService; now(): number }>();

/** A dead or paused node runs no timers, so it knows only by its clock, so a skewed one is left out. */
function holdsLease(uid: number, now: number): boolean {
  const lease = leases.get(uid);
  return lease !== undefined && lease.service.hasLease && lease.now() === now;
}

/** Checks that this node's events tell one consistent story, which ends in its `state`. */
function followEvents(spec: MultiNodeSpec) {
  const cluster = Cluster.get(spec.system), known = new Map<number, "up" | "unreachable" | "removed">();
  spec.system.eventStream.subscribe((event) => {
    const { uid, address } = event.member, before = known.get(uid);
    if (event instanceof MemberRemoved) {
      assert.ok(before === "up" || before === "unreachable", `${address} was removed while ${before}`);
      spec.sometimes(`a member is removed: ${event.reason}`, true);
      if (event.reason === "expired") {
        assert.ok(!holdsLease(uid, spec.system.scheduler.now()), `${address} expired while it had its lease`);
      }
    } else {assert.equal(
        before,
        event instanceof MemberUp ? undefined : event instanceof UnreachableMember ? "up" : "unreachable",
      );}
    known.set(
      uid,
      event instanceof MemberRemoved ? "removed" : event instanceof UnreachableMember ? "unreachable" : "up",
    );
  }, ClusterEvent);
  spec.always("the state matches the events", () => {
    const { members, unreachable } = cluster.state;
    return members.every((member) => known.get(member.uid) === (unreachable.includes(member) ? "unreachable" : "up"));
  });
}

async function boot(spec: MultiNodeSpec) {
  const { system } = spec, cluster = Cluster.get(system);
  followEvents(spec);
  const status = () => ({
    isMember: cluster.state.members.length > 0,
    members: cluster.state.members.map(({ address, uid }) => `${address.host}#${uid}`),
    unreachable: cluster.state.unreachable.length,
  });
  spec.actorOf(Behaviors.receive((_, sender) => sender.tell(status())), "status");
  const service: ClusterService = clusterService(system, "soak", {
    changed: ({ self }) => void (self && leases.set(self.member.uid, { service, now: () => system.scheduler.now() })),
  });
  await service.announce("up");
  // A node that restarts joins in the middle of the faults, and may be removed before its join has resolved.
  await cluster.join((await spec.node("a")).address).catch((error) => assert.ok(cluster.isTerminated, error));
}

async function body(spec: MultiNodeSpec) {
  const { system } = spec;
  await system.scheduler.sleep(system.random() * 1_500);
  if (spec.isNode("d") && system.random() < 0.5) await Cluster.get(system).leave();
  await system.scheduler.sleep(500);
  await spec.eventually("the live members agree on exactly themselves", async () => {
    const statuses = await Promise.all(ROLES.map(async (role) => {
      const actor = system.actorSelection((await spec.node(role)).child("user", "status"));
      return await actor.ask<{ isMember: boolean; members: string[]; unreachable: number }>("status", { timeout: 500 });
    }));
    const live = ROLES.filter((_, at) => statuses[at].isMember), views = statuses.filter(({ isMember }) => isMember);
    for (const { members, unreachable } of views) {
      assert.deepEqual([members, unreachable], [views[0].members, 0]);
      assert.deepEqual(members.map((member) => member.split("#")[0]).sort(), live);
    }
    return true;
  }, { max: "30s" });
  await spec.enterBarrier("agreed");
}

/** Tries `runs` seeds, from `firstSeed`. The first node is crashable only when it does not keep the registry. */
export async function exploreCluster(registry: "simulated" | "first-node", runs: number, config = "") {
  const choice = registry === "first-node" ? "cluster.registry = first-node" : "";
  await exploreNodes({
    roles: ROLES,
    runs,
    ambient: false,
    config: `test.strict = on, testconductor.barrier-timeout = 2m\n${SHORT_TIMINGS}\n${choice}\n${config}`,
    faults: { longest: "2s", crashable: registry === "first-node" ? ROLES.slice(1) : ROLES },
    boot,
  }, body).finally(() => leases.clear());
}
