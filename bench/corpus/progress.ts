// Programs that can stop making progress.
import { type ActorRef, Behaviors } from "@troupe/troupe";
import { type Bug, inKit } from "./bug.ts";
import { together } from "./races.ts";

const lockOrder = inKit({
  name: "deadlock: three locks taken in a circle",
  failure: /all finished/,
  shortest: "go, take, its reply, take, go, take, its reply, take, go, take, its reply, take",
}, async (kit, isFixed) => {
  const forks = [0, 1, 2].map((number) => {
    const waiting: ActorRef[] = [];
    return kit.actorOf(
      Behaviors.receive((message: "take" | "release", sender) => {
        if (message === "release") waiting.shift();
        else if (waiting.push(sender) > 1) return;
        waiting[0]?.tell("yours");
      }),
      `fork${number}`,
    );
  });
  const dine = (left: number, right: number) => async () => {
    const order = isFixed ? [left, right].sort() : [left, right];
    for (const fork of order) await forks[fork].ask("take");
    for (const fork of order) forks[fork].tell("release");
  };
  await together(kit, { ada: dine(0, 1), ben: dine(1, 2), cyd: dine(2, 0) });
});

const askEachOther = inKit({
  name: "deadlock: two actors await each other",
  failure: /both have compared/,
  shortest: "compare, price, approve, its reply, compare, price",
}, async (kit, isFixed) => {
  let compared = 0;
  const shop = (rival: () => ActorRef<"compare" | "price">) =>
    Behaviors.receive(async (message: "compare" | "price", sender) => {
      if (message === "price") return sender.tell(5);
      const comparison = rival().ask("price").then(() => compared++);
      if (!isFixed) await comparison;
    });
  const north: ActorRef = kit.actorOf(shop(() => south), "north"),
    south: ActorRef = kit.actorOf(shop(() => north), "south");
  north.tell("compare");
  await kit.actorOf(Behaviors.receive((_, sender) => sender.tell("yes")), "office").ask("approve");
  south.tell("compare");
  await kit.eventually("both have compared", () => compared === 2);
});

const forwardingLoop = inKit({
  name: "livelock: each node believes that the other owns a key",
  failure: /livelock/,
  shortest: "get, get",
}, async (kit, isFixed) => {
  type Notice = { owner: number; epoch: number };
  let notices = 0;
  const nodes: ActorRef<Notice | "get">[] = [0, 1].map((me) => {
    let known: Notice = { owner: 0, epoch: 0 };
    return kit.actorOf(
      Behaviors.receive((message: Notice | "get", sender) => {
        if (message === "get") {
          return known.owner === me ? sender.tell("value") : nodes[known.owner].tell("get", sender);
        }
        if (!isFixed || message.epoch > known.epoch) known = message;
        notices++;
      }),
      `node${me}`,
    );
  });
  for (const notice of [{ owner: 1, epoch: 1 }, { owner: 0, epoch: 2 }]) {
    const announce = async () => {
      for (const node of nodes) await kit.system.scheduler.sleep(0).then(() => node.tell(notice));
    };
    kit.actorOf(Behaviors.receive(announce), `mover${notice.epoch}`).tell("move");
  }
  await kit.eventually("all have heard", () => notices === 4);
  kit.send(nodes[0], "get");
  await kit.expectMsg("value");
});

const stuckFlag = inKit({
  name: "a failed call leaves a flag set",
  failure: /all is uploaded/,
  shortest: "tick, the failed call",
  faults: true,
}, async (kit, isFixed) => {
  let left = 3, isUploading = false;
  const bucket = kit.fake({ upload: () => left-- }, { mayFail: true });
  const uploader = kit.actorOf(
    Behaviors.receive(() => {
      if (isUploading || left === 0) return;
      isUploading = true;
      bucket.upload().then(() => isUploading = false, () => isUploading = !isFixed);
    }),
    "uploader",
  );
  kit.system.scheduler.schedule(0, "1s", uploader, "tick");
  await kit.system.scheduler.sleep("3s");
  await kit.eventually("all is uploaded", () => left === 0, { max: "10s" });
});

export const PROGRESS: Bug[] = [lockOrder, askEachOther, forwardingLoop, stuckFlag];
