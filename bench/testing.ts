import { Behaviors } from "@troupe/troupe";
import { explore, TestKit } from "@troupe/troupe/testkit";
import { figure, interleave, millisecondsOf, printTable, verdict, verifyCount } from "./report.ts";

const KITS = 500;
const RUNS = 1000;

const echo = Behaviors.receive((message, sender) => sender.tell(message));

async function openAndCloseKits(): Promise<void> {
  for (let i = 0; i < KITS; i++) {
    await using kit = await TestKit.create();
    kit.send(kit.system.actorOf(echo), i);
    await kit.expectMsg(i);
  }
}

/** Two clients each add three times through a shared counter. */
async function exploreThreeActors(faults: boolean): Promise<void> {
  let runs = 0;
  await explore({ runs: RUNS, faults }, async (kit) => {
    let total = 0;
    const counter = kit.system.actorOf(Behaviors.receive((amount: number, sender) => sender.tell(total += amount)));
    const client = Behaviors.receive((amount: number, sender) => counter.forward(amount, sender));
    for (const ref of [kit.system.actorOf(client), kit.system.actorOf(client)]) {
      for (let i = 0; i < 3; i++) kit.send(ref, 1);
    }
    await kit.expectMsgAllOf([1, 2, 3, 4, 5, 6]);
    runs++;
  });
  verifyCount("explore", runs, RUNS);
}

/** What the testkit adds to a test, with default options. It runs in an empty folder, away from the demo's config. */
export async function benchTesting(): Promise<void> {
  const home = Deno.cwd();
  const empty = await Deno.makeTempDir();
  Deno.chdir(empty);
  try {
    const works = [
      openAndCloseKits,
      () => exploreThreeActors(false),
      () => exploreThreeActors(true),
    ];
    const [kits, plain, faulty] = await interleave(
      works.map((work) => () => millisecondsOf(work)),
      { rounds: 7, warmUp: 2 },
    );
    const [perKit, perSecond] = [kits / KITS, RUNS / plain * 1000];
    printTable("Test overhead", [
      ["work", "figure", "target"],
      ["create a kit, one exchange, close", `${figure(perKit)} ms`, verdict("under 1 ms", perKit < 1)],
      ["explore, three actors", `${figure(perSecond)} runs/s`, verdict("4,000 runs/s", perSecond >= 4000)],
      ["the same with faults", `${figure(RUNS / faulty * 1000)} runs/s`, ""],
    ]);
  } finally {
    Deno.chdir(home);
    await Deno.remove(empty);
  }
}
