import { exploreNodes, type MultiNodeSpec } from "@troupe/troupe/multinode";
import { TestActors } from "@troupe/troupe/testkit";
import { contenderFile } from "./contender.ts";
import { figure, interleave, median, millisecondsOf, printTable, verdict, verifyCount } from "./report.ts";

const WARM_UP_ROUNDS = 3;

const RUNS = 500;

/** One node asks each of two others three times, under every kind of fault. */
async function exploreThreeNodes(): Promise<void> {
  let runs = 0;
  const boot = (spec: MultiNodeSpec) => spec.actorOf(TestActors.echo, "echo");
  const options = { roles: ["a", "b", "c"], faults: { crashable: ["b"] }, boot, runs: RUNS, ambient: false };
  await exploreNodes(options, async (spec) => {
    if (!spec.isNode("a")) return;
    for (const role of ["b", "c"]) {
      const echo = spec.system.actorSelection((await spec.node(role)).child("user", "echo"));
      for (let count = 0; count < 3; count++) await echo.ask(count).catch(() => {});
    }
    runs++;
  });
  verifyCount("exploreNodes", runs, RUNS);
}

/** A three-node spec, start to verdict, in processes and simulated, beside three processes that do nothing. */
export async function benchMultiNode(): Promise<void> {
  const args = ["test", "-A", "--no-check", contenderFile("three_nodes.ts")];
  const { success, stdout } = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
  const output = new TextDecoder().decode(stdout);
  if (!success) throw new Error(`Cannot trust the multi-node figures: the spec failed\n${output}`);
  const [bare, processes, simulated] = ["bare", "processes", "simulated"].map((way) => {
    const times = [...output.matchAll(new RegExp(`took ${way} (\\S+)`, "g"))].map(([, ms]) => Number(ms));
    return median(times.slice(WARM_UP_ROUNDS));
  });
  const speedUp = processes / simulated;
  const [explored] = await interleave([() => millisecondsOf(exploreThreeNodes)], { rounds: 5, warmUp: 2 });
  printTable("A three-node spec", [
    ["run", "time", "ratio", "target"],
    ["three bare deno run starts, side by side", `${figure(bare)} ms`, "", ""],
    ["in three processes", `${figure(processes)} ms`, `${figure(processes / bare)} × bare`, ""],
    ["simulated", `${figure(simulated)} ms`, `${figure(speedUp)} × faster`, verdict("50 ×", speedUp >= 50)],
    ["one run of exploreNodes, with faults", `${figure(explored / RUNS)} ms`, "", ""],
  ]);
}
