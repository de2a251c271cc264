// The other process of bench/remote.ts. Prints its system's address and its bare echo's port, and ends with its input.
import { ActorSystem, Behaviors } from "@troupe/troupe";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import process from "node:process";

await using system = await ActorSystem.create("far", { ambient: false, config: Deno.args[0] });
let total = 0;
system.actorOf(
  Behaviors.receive((message: number | "take", sender) => {
    if (message !== "take") return void (total += message);
    sender.tell(total);
    total = 0;
  }),
  "tally",
);
const server = createServer({ noDelay: true }, (socket) => socket.pipe(socket)).listen(0, "127.0.0.1");
await once(server, "listening");
console.log(`${system.address} ${(server.address() as AddressInfo).port}`);
await once(process.stdin.resume(), "end");
server.close();
