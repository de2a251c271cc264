import { toMillis } from "../../conf/duration.ts";
import { loadConfig } from "../../conf/load.ts";
import { Config } from "../../conf/mod.ts";
import type { Definition, MultiNodeSetup } from "./options.ts";
import type { Outcome } from "./run/report.ts";
import { readRunSettings } from "./settings.ts";

/** Runs a spec in the mode that its config asks for. What keeps the nodes from starting at all is thrown. */
export async function runSpec(definition: Definition): Promise<Outcome> {
  const prepared: MultiNodeSetup & Partial<Disposable & AsyncDisposable> = await definition.options.setup?.() ?? {};
  let hasPassed = false;
  try {
    const outcome = await runNodes(definition, prepared.config);
    hasPassed = outcome.error === undefined;
    return outcome;
  } finally {
    const dispose = async () => await (prepared[Symbol.asyncDispose] ?? prepared[Symbol.dispose])?.call(prepared);
    // The spec's own failure matters more.
    await (hasPassed ? dispose() : dispose().catch((error) => console.error("Cannot dispose what setup made:", error)));
  }
}

async function runNodes(definition: Definition, given: MultiNodeSetup["config"]): Promise<Outcome> {
  const { options, name } = definition;
  const setupConfig = given instanceof Config ? given.resolve().toObject() : given;
  const settings = readRunSettings(
    (await loadConfig(options, { overrides: [setupConfig] })).config,
    options,
    definition.exploration !== undefined,
  );
  const { roles, participants, finishTimeout, conductor: { timefactor } } = settings;
  const shutdownTimeout = options.shutdownTimeout === undefined
    ? undefined
    : toMillis(options.shutdownTimeout) * timefactor;
  // Loaded on demand, since every node's process loads this module too.
  const run = settings.mode === "simulated"
    ? (await import("./simulated/simulated.ts")).runSimulated
    : (await import("./processes/in_processes.ts")).runInProcesses;
  return await run(definition, settings, {
    spec: name,
    roles,
    participants,
    shutdownTimeout,
    finishTimeout,
    setupConfig,
  });
}
