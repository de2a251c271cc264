import assert from "node:assert/strict";
import { remotingOf } from "../../../actor/remote/handle.ts";
import type { Node, Site } from "../cluster/support.ts";
import { Fleet, idsUpTo } from "./support.ts";

/**
 * Has every node send numbered messages while members join and leave in quick succession, links are slow, and nodes
 * hear late of changes. No id may run twice at once, and no message may come twice or out of order. Unless nodes also
 * crash, every message must arrive.
 */
export async function churn(site: Site, { crashes }: { crashes: boolean }): Promise<void> {
  const fleet = new Fleet(site, { passivateAfter: 60 }, { stopTakes: 100 }), ids = idsUpTo(8);
  const config = "cluster { heartbeat-interval = 200ms, unreachable-after = 4s, auto-down-unreachable-after = 0s }";
  const stops = new Map<Node, () => number>(),
    changes: Promise<unknown>[] = [],
    hosts = [..."abcdefghijklmnopqrstuvwxyz"];
  const pick = <T>(from: T[]) => from[Math.floor(site.random() * from.length)];
  const forAWhile = (end: () => void) => site.sleep(site.random() * 200).then(end);
  let sent = 0;
  const retire = (node: Node) => (sent += stops.get(node)!(), stops.delete(node), node);
  const join = async () => {
    const node = await fleet.start(hosts.shift()!, config);
    for (const other of stops.keys()) if (site.random() < 0.3) slowLink(other, node);
    stops.set(node, fleet.sendNotes(node, ids, 25));
  };
  const slowLink = (from: Node, to: Node) =>
    from !== to && forAWhile(remotingOf(from.system)!.faults!.hold(to.address));
  for (let count = 0; count < 3; count++) await join();
  for (let step = 0; step < 14; step++) {
    await site.sleep(site.random() * 40);
    const nodes = [...stops.keys()], node = pick(nodes), choice = site.random();
    if (choice < 0.25) changes.push(join());
    else if (choice < 0.5) slowLink(node, pick(nodes));
    else if (choice < 0.75) forAWhile(node.delayNews());
    else if (nodes.length > 1 && crashes && choice < 0.85) {
      fleet.crash(retire(node));
      hosts.unshift(node.address.host!); // the next node to join takes its address
    } else if (nodes.length > 1) changes.push(retire(node).system.terminate({ drain: true }));
  }
  await site.sleep(200);
  const survivors = [...stops.keys()].map(retire);
  await site.sleep(crashes ? 7_000 : 1_500);
  await Promise.all(changes);
  await fleet.where(survivors[0], ids);
  const handled = fleet.checkOrder();
  assert.deepEqual(fleet.overlaps, []);
  if (!crashes) assert.deepEqual([fleet.lost, handled], [[], sent]);
}
