import { contenderFile } from "./contender.ts";
import { figure, median, printTable, verdict } from "./report.ts";

const WARM_UP_ROUNDS = 3;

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
  printTable("A three-node spec", [
    ["run", "time", "ratio", "target"],
    ["three bare deno run starts, side by side", `${figure(bare)} ms`, "", ""],
    ["in three processes", `${figure(processes)} ms`, `${figure(processes / bare)} × bare`, ""],
    ["simulated", `${figure(simulated)} ms`, `${figure(speedUp)} × faster`, verdict("50 ×", speedUp >= 50)],
  ]);
}
