import { cpus, totalmem } from "node:os";

const SECTIONS: Record<string, () => Promise<unknown>> = {
  messaging: async () => await (await import("./messaging.ts")).benchMessaging(),
  scale: async () => await (await import("./scale.ts")).benchScale(),
  batch: async () => await (await import("./batch.ts")).benchBatch(),
  testing: async () => await (await import("./testing.ts")).benchTesting(),
  multinode: async () => await (await import("./multinode.ts")).benchMultiNode(),
  remote: async () => await (await import("./remote.ts")).benchRemote(),
  cluster: async () => await (await import("./cluster.ts")).benchCluster(),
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
