import { Contender, IS_PINNED } from "./contender.ts";
import { figure, interleave, printTable, verdict } from "./report.ts";

const RACES = [
  { workload: "tell", size: 500_000, label: "500,000 tells into one actor", target: 1.5 },
  { workload: "pingpong", size: 200_000, label: "ping-pong, 200,000 messages", target: 2 },
  { workload: "ask", size: 50_000, label: "50,000 asks in a row, each with a time-out", target: 1.5 },
  { workload: "spawn", size: 20_000, label: "spawn, one message, confirmed stop; 20,000", target: 4, repeats: 5 },
];
const IDLE_ACTORS = 100_000;
const MOST_BYTES_AN_ACTOR = 370;

/** Troupe beside nact and Erlang, on the same work. */
export async function benchMessaging(): Promise<void> {
  await using troupe = Contender.onDeno("troupe");
  await using nact = Contender.onDeno("nact");
  await using erlang = Contender.erlang();
  if (erlang === undefined) console.log("Erlang is left out: erl is not on PATH (Debian: erlang-base).");
  const contenders = erlang === undefined ? [troupe, nact] : [troupe, nact, erlang];
  const race = (
    workload: string,
    size: number,
    rounds: number,
    warmUp: number,
    repeats = 1,
  ): Promise<(number | undefined)[]> =>
    interleave(contenders.map((contender) => () => contender.measure(workload, size, repeats)), { rounds, warmUp });

  const rows = [["work", "Troupe", "nact", "Erlang", "× nact", "× Erlang", "target"]];
  const addRow = (label: string, costs: (number | undefined)[], show: (cost: number) => string, target: string) => {
    const [own, ...rivals] = [0, 1, 2].map((index) => costs[index]);
    const shown = [own, ...rivals].map((cost) => cost === undefined ? "-" : show(cost));
    rows.push([label, ...shown, ...rivals.map((cost) => cost === undefined ? "-" : figure(cost / own!)), target]);
  };
  for (const { workload, size, label, target, repeats } of RACES) {
    const times = await race(workload, size, 15, 5, repeats);
    const outcome = times[2] === undefined ? "-" : verdict(`${target} × Erlang`, times[2] / times[0]! >= target);
    addRow(label, times, (ms) => `${figure(size / ms / 1000)} M/s`, outcome);
  }
  const heaps = await race("idle", IDLE_ACTORS, 3, 0);
  const outcome = verdict(`${MOST_BYTES_AN_ACTOR} B`, heaps[0]! / IDLE_ACTORS <= MOST_BYTES_AN_ACTOR);
  addRow("heap for an idle actor, of 100,000", heaps, (bytes) => `${figure(bytes / IDLE_ACTORS)} B`, outcome);
  printTable(`Messaging (${IS_PINNED ? "pinned to one core" : "not pinned: taskset is absent"})`, rows);
}
