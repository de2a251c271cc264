import { fileURLToPath } from "node:url";
import { LineProcess } from "./contender.ts";
import { figure, interleave, printTable, verifyCount } from "./report.ts";

const ASKS = 20_000;
const TELEMETRY = "extensions += Telemetry";
const CONTENDER = fileURLToPath(new URL("telemetry_contender.ts", import.meta.url));

/** What context propagation and telemetry add to an ask, each set-up in a process of its own. */
export async function benchTelemetry(): Promise<void> {
  let exportedBytes = 0;
  await using collector = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { byteLength } = await request.arrayBuffer();
    if (request.url.endsWith("/traces")) exportedBytes += byteLength;
    return new Response();
  });
  const otel = ["OTEL_DENO=true", `OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:${collector.addr.port}`];
  const setUps: [name: string, config: string, env: string[]][] = [
    ["neither", "", []],
    ["propagate-context", "actor.propagate-context = on", []],
    ["Telemetry, no SDK", TELEMETRY, []],
    ["Telemetry in Deno, metrics only", `${TELEMETRY}, actor.telemetry.start-traces = off`, otel],
    ["Telemetry in Deno, metrics and a span for each", TELEMETRY, otel],
  ];
  const children = setUps.map(([, config, env]) =>
    new LineProcess(["env", "-u", "OTEL_DENO", ...env, Deno.execPath(), "run", "-qA", CONTENDER, config])
  );
  try {
    const rounds = children.map((child, index) => async () => {
      child.writeLine(`asks ${ASKS}`);
      const [millis, count] = (await child.readLine()).split(" ").map(Number);
      verifyCount(setUps[index][0], count, ASKS);
      return millis * 1000 / ASKS;
    });
    const micros = await interleave(rounds, { rounds: 9, warmUp: 3 });
    verifyCount("the export of spans", exportedBytes > 0, true);
    printTable("Context and telemetry", [
      ["set-up", "µs an ask", "µs added"],
      ...setUps.map(([name], index) => [name, figure(micros[index]), figure(micros[index] - micros[0])]),
    ]);
  } finally {
    await Promise.all(children.map((child) => child[Symbol.asyncDispose]()));
  }
}
