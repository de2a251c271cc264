import { cpus, totalmem } from "node:os";

const SECTIONS: Record<string, () => Promise<unknown>> = {
  messaging: async () => await (await import("./messaging.ts")).benchMessaging(),
  scale: async () => await (await import("./scale.ts")).benchScale(),
  telemetry: async () => await (await import("./telemetry.ts")).benchTelemetry(),
  threads: async () => await (await import("./worker_pool.ts")).benchWorkerPool(),
  batch: async () => await (await import("./batch.ts")).benchBatch(),
  testing: async () => await (await import("./testing.ts")).benchTesting(),
  multinode: async () => await (await import("./multinode.ts")).benchMultiNode(),
  corpus: async () => await (await import("./corpus.ts")).benchCorpus(),
  remote: async () => await (await import("./remote.ts")).benchRemote(),
  cluster: async () => await (await import("./cluster.ts")).benchCluster(),
  "slow-line": async () => await (await import("./cluster_slow_line.ts")).benchSlowLine(),
  database: async () => await (await import("./database.ts")).benchDatabase(),
  persistence: async () => await (await import("./persistence.ts")).benchPersistence(),
  entities: async () => await (await import("./entities.ts")).benchEntities(),
  hocon: async () => await (await import("./hocon.ts")).benchHocon(),
};

const chosen = Deno.args.length > 0 ? Deno.args : Object.keys(SECTIONS);
const unknown = chosen.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown !== undefined) {
  console.error(`Cannot run the section "${unknown}": the sections are ${Object.keys(SECTIONS).join(", ")}`);
  Deno.exit(2);
}
const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
console.log(`Deno ${Deno.version.deno}, ${cpus()[0].model}, ${cpus().length} cores, ${memory}. Figures are medians.`);
for (const name of chosen) await SECTIONS[name]();
