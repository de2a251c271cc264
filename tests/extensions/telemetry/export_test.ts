import { fileURLToPath } from "node:url";
import { checkExports } from "./otlp.ts";

const denoRun = (
  name: string,
) => [Deno.execPath(), "run", "-A", fileURLToPath(import.meta.resolve(`./fixtures/${name}`))];

Deno.test("with Deno's OpenTelemetry, one trace runs from a request through two nodes into a query", () =>
  checkExports(denoRun("with_deno.js"), { env: { OTEL_DENO: "true" } }));

Deno.test("with the Node SDK, one trace runs from a request through two nodes into a query", () =>
  checkExports(denoRun("with_node_sdk.js"), {}));
