import { ActorSystem } from "@troupe/troupe";
import { Counter } from "@troupe/troupe/extensions";

const system = await ActorSystem.create("app", { config: "extensions = [Counter]", ambient: false });
console.log(`timefactor ${system.config.getNumber("test.timefactor")}, count ${Counter.get(system).increment()}`);
await system.terminate();
