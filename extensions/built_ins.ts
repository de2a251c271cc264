import type { ExtensionId } from "../actor/mod.ts";

/** The extensions that config can list by name alone. Each one's code is loaded only when it is listed. */
export const BUILT_INS: ReadonlyMap<string, () => Promise<ExtensionId>> = new Map<string, () => Promise<ExtensionId>>([
  ["Counter", async () => (await import("./counter.ts")).Counter],
  ["Settings", async () => (await import("./settings.ts")).Settings],
]);
