import { ActorSystem } from "@troupe/troupe";
import { Cluster, Journal } from "@troupe/troupe/extensions";
import { type Program, startCurrent } from "../../support/released.ts";
import { Carts } from "./cart.ts";
import { startServers } from "./durable_spec.ts";

const HOST = `
  import { ActorSystem } from "@troupe/troupe";
  import { Cluster } from "@troupe/troupe/extensions";
  const { Carts } = await import(Deno.args[1]);
  const system = await ActorSystem.create("shop", { ambient: false, config: Deno.args[0] });
  await Carts.ready(system);
  await Cluster.get(system).join();
  console.log("up");`;

/**
 * Replaces three host processes one by one, with SIGTERM, while `callers` loops add items to `carts` carts from a
 * fourth node. The carts are in PostgreSQL, and the nodes on NATS.
 */
export async function restartUnderLoad(
  { callers, carts, timeout }: { callers: number; carts: number; timeout: number },
) {
  await using servers = await startServers();
  await using programs = new AsyncDisposableStack();
  const config = `loglevel = WARNING, extensions = [Cluster]\n${servers.config}`;
  const startHost = async (): Promise<Program> => {
    const own = `${config}\ncluster.roles = [shop], actor.terminate-on-signals = on`;
    const host = programs.use(startCurrent(HOST, [own, import.meta.resolve("./cart.ts")]));
    await host.nextLine();
    return host;
  };
  const hosts = await Promise.all([startHost(), startHost(), startHost()]);
  await using system = await ActorSystem.create("shop", { ambient: false, config });
  await Cluster.get(system).join();
  const failures: unknown[] = [], acknowledged = new Set<string>(), latencies: number[] = [];
  let isRolling = true, calls = 0;
  const add = async () => {
    const item = `${calls++}`, start = performance.now();
    await Carts.get(system).ref(`cart-${calls % carts}`).call({ type: "add", item }, { timeout })
      .then(() => acknowledged.add(item), (error) => failures.push(error));
    latencies.push(performance.now() - start);
  };
  await Promise.all(Array.from({ length: carts }, add));
  latencies.length = 0; // those calls opened the connections and created the tables
  const load = Promise.all(Array.from({ length: callers }, async () => {
    while (isRolling) await add().then(() => system.scheduler.sleep(2));
  }));
  const exitCodes: number[] = [];
  try {
    for (const host of hosts) {
      host.kill("SIGTERM");
      exitCodes.push(await host.exited);
      await startHost();
    }
    await Promise.all(Array.from({ length: carts }, add));
  } finally {
    isRolling = false;
    await load;
  }
  const stored: unknown[] = [];
  for (let cart = 0; cart < carts; cart++) {
    for (const { event } of await Journal.get(system).events(`cart-${cart}`)) stored.push(event);
  }
  return {
    failures,
    acknowledged: [...acknowledged],
    stored,
    latencies,
    exitCodes,
    log: hosts.map(({ errors }) => errors).join(""),
  };
}
