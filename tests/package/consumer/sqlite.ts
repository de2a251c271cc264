import { ActorSystem } from "@troupe/troupe";
import { DatabasePool } from "@troupe/troupe/extensions";

await using system = await ActorSystem.create("app", { config: "extensions = [DatabasePool]", ambient: false });
const [{ answer }] = await DatabasePool.get(system).executeQuery<{ answer: number }>("select $1 * 6 as answer", [7]);
console.log(`answer ${answer}`);
