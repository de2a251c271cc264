// The shop as a service: deno task shop
import { ActorSystem } from "@troupe/troupe";
import { Cluster } from "@troupe/troupe/extensions";
import { httpHandler } from "./http.ts";
import { ShopSettings } from "./settings.ts";
import { Shop } from "./shop.ts";

const system = await ActorSystem.create("shop", { configFile: new URL("conf/application.conf", import.meta.url) });
const shop = await Shop.start(system);

const { host: hostname, port } = ShopSettings.get(system);
const onListen = ({ port }: Deno.NetAddr): void =>
  system.log.info("Listening", { fields: { url: `http://${hostname}:${port}` } });
const server = Deno.serve({ hostname, port, onListen }, httpHandler(shop, system.log));

// These tasks run newest first. So on SIGTERM the open requests finish, and only then do the carts move away.
system.beforeTermination("http", () => server.shutdown());

// A node that the cluster has removed cannot join again. Exit, so that whatever runs the service starts a new one.
if (system.hasExtension(Cluster)) {
  Cluster.get(system).whenTerminated.then(() => {
    if (system.isTerminating) return;
    Deno.exitCode = 1;
    return system.terminate();
  });
}

await system.whenTerminated;
