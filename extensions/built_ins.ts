import type { ExtensionId } from "../actor/mod.ts";

/** The extensions that config can list by name alone. Each one's code is loaded only when it is listed. */
export const BUILT_INS: ReadonlyMap<string, () => Promise<ExtensionId>> = new Map<string, () => Promise<ExtensionId>>([
  ["Cluster", async () => (await import("./cluster/mod.ts")).Cluster],
  ["Counter", async () => (await import("./counter.ts")).Counter],
  ["DatabasePool", async () => (await import("./database/mod.ts")).DatabasePool],
  ["Journal", async () => (await import("./persistence/mod.ts")).Journal],
  ["Settings", async () => (await import("./settings.ts")).Settings],
  ["Telemetry", async () => (await import("./telemetry/mod.ts")).Telemetry],
  ["TestConductor", async () => (await import("./test_conductor/mod.ts")).TestConductor],
]);
