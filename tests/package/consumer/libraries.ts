import { ActorSystem } from "@troupe/troupe";
import { Counter } from "@troupe/troupe/extensions";
import { Audit } from "./conf/ext.ts";

const auditing = { reference: "library-extensions += Audit", extensions: [Audit] };

await using system = await ActorSystem.create("app", {
  libraries: [auditing],
  config: "extensions = [Counter]",
  ambient: false,
});
console.log(`Audit started: ${system.hasExtension(Audit)}, Counter started: ${system.hasExtension(Counter)}`);
