import { ActorSystem } from "@troupe/troupe";
import { Audit } from "./conf/ext.ts";

await using system = await ActorSystem.create("app");
console.log(`Audit started: ${system.hasExtension(Audit)}`);
