// Whether a member stays up while it sends 40 MiB over a 10 Mbit/s line. It starts its own nats-server.
// deno run -A bench/cluster_slow_line.ts
import { sendOverSlowLine, SETUPS } from "../tests/extensions/cluster/slow_line.ts";
import { figure, printTable, verifyCount } from "./report.ts";

const MEBIBYTES = 40;

/** Prints the membership events that the transfer caused, for each transport and registry. */
export async function benchSlowLine(): Promise<void> {
  const rows = await Promise.all(SETUPS.map(async (setup) => {
    const { events, arrived, seconds } = await sendOverSlowLine(setup, MEBIBYTES);
    verifyCount(`the transfer over ${setup.join(" and ")}`, arrived, MEBIBYTES);
    return [...setup, figure(seconds), events.join(", ") || "none"];
  }));
  const header = ["transport", "registry", "seconds", "membership events"];
  printTable(`A member sends ${MEBIBYTES} MiB over 10 Mbit/s, with the default timings`, [header, ...rows]);
}

if (import.meta.main) await benchSlowLine();
