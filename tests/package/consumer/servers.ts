// Loads each npm dependency. The file that it is given names a NATS server and a PostgreSQL database.
import process from "node:process";
import { ActorSystem, Behaviors } from "@troupe/troupe";
import { Cluster, DatabasePool } from "@troupe/troupe/extensions";

const options = { configFile: process.argv[2] };
await using front = await ActorSystem.create("shop", options);
await using back = await ActorSystem.create("shop", options);
await Cluster.get(front).join();
await Cluster.get(back).join();

back.actorOf(
  Behaviors.receive(async (n: number, sender) => {
    const database = DatabasePool.get(back);
    const [{ answer }] = await database.executeQuery<{ answer: number }>("select $1::int * 6 as answer", [n]);
    sender.tell(answer);
  }),
  "oracle",
);
const answer = await front.actorSelection(`${back.address}/user/oracle`).ask(7, { timeout: "30s" });
console.log(`answer ${answer}, members ${Cluster.get(back).state.members.length}`);
