// The other process of bench/remote.ts. Prints its system's address and its bare echo's port, and ends with its input.
import { ActorSystem, Behaviors } from "@troupe/troupe";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import process from "node:process";
import type { Order } from "./remote_order.ts";

await using system = await ActorSystem.create("far", { ambient: false, config: Deno.args[0] });
let total = 0;
system.actorOf(
  Behaviors.receive((message: Order | "take", sender) => {
    if (message !== "take") return void (total += message.lines[1].quantity);
    sender.tell(total);
    total = 0;
  }),
  "tally",
);
system.actorOf(Behaviors.receive((message: Order, sender) => sender.tell(message)), "echo");
const server = createServer({ noDelay: true }, (socket) => socket.on("data", (bytes) => socket.write(bytes)));
await once(server.listen(0, "127.0.0.1"), "listening");
console.log(`${system.address} ${(server.address() as AddressInfo).port}`);
await once(process.stdin.resume(), "end");
server.close();
