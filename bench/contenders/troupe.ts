// Troupe's side of the messaging benchmark. An argument, if any, is the config of its systems.
import { ActorSystem } from "@troupe/troupe";
import { serve } from "./serve.ts";
import { ONE_WAY } from "./shapes/one_way.ts";
import { REQUESTS } from "./shapes/requests.ts";
import { SAVINA } from "./shapes/savina.ts";
import { SPAWNING } from "./shapes/spawning.ts";

await serve(
  { ...ONE_WAY, ...REQUESTS, ...SPAWNING, ...SAVINA },
  () => ActorSystem.create("bench", { ambient: false, config: Deno.args[0] ?? "" }),
  (system) => system.terminate(),
);
