import { connect, createServer, type Socket } from "node:net";
import { ActorSystem, Behaviors } from "@troupe/troupe";
import { Cluster, ClusterEvent, MemberUp } from "@troupe/troupe/extensions";
import { startNats } from "../../support/nats.ts";
import { freePort } from "../../support/postgres.ts";

const BYTES_PER_MS = 1250; // 10 Mbit/s

/** The ways to run a cluster. */
export const SETUPS = [["tcp", "first-node"], ["nats", "first-node"], ["nats", "jetstream"]] as const;

/** Forwards connections to a loopback port, and lets their bytes in at 10 Mbit/s. The rest wait in the kernel. */
async function startSlowLine(target: number) {
  const sockets = new Set<Socket>(), timers = new Set<ReturnType<typeof setTimeout>>();
  let freeAt = 0;
  const server = createServer((client) => {
    const upstream = connect(target, "127.0.0.1");
    for (const socket of [client, upstream]) {
      sockets.add(socket.setNoDelay().on("error", () => {}).on("close", () => (client.destroy(), upstream.destroy())));
    }
    upstream.pipe(client);
    client.on("data", (bytes) => {
      upstream.write(bytes);
      client.pause();
      freeAt = Math.max(freeAt, performance.now() - 20) + bytes.length / BYTES_PER_MS;
      const timer = setTimeout(() => (timers.delete(timer), client.resume()), Math.max(0, freeAt - performance.now()));
      timers.add(timer);
    });
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    port: (server.address() as { port: number }).port,
    async [Symbol.asyncDispose]() {
      timers.forEach(clearTimeout);
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

/**
 * Has a member send `mebibytes` to the first node over real sockets, where all that it sends shares one slow line.
 * Gives the membership events that this caused, and how long it took.
 */
export async function sendOverSlowLine([transport, registry]: typeof SETUPS[number], mebibytes: number, config = "") {
  await using nats = transport === "nats" ? await startNats({ jetstream: true }) : undefined;
  const directPort = nats === undefined ? freePort() : Number(new URL(nats.urls[0]).port);
  await using line = await startSlowLine(directPort);
  const create = (own: string) => {
    const common = `loglevel = ERROR, remote.transport = ${transport}, cluster.registry = ${registry}\n${config}`;
    return ActorSystem.create("app", { ambient: false, config: `${common}\n${own}` });
  };
  await using first = await create(nats?.config ?? `remote { port = ${line.port}, bind-port = ${directPort} }`);
  await using sender = await create(`remote.nats.servers = ["nats://127.0.0.1:${line.port}"]`);
  const events: string[] = [], arrived = Promise.withResolvers<void>();
  let count = 0;
  first.actorOf(Behaviors.receive(() => void (++count === mebibytes && arrived.resolve())), "sink");
  for (const system of [first, sender]) {
    await Cluster.get(system).join(first.address);
    system.eventStream.subscribe(
      (event) => event instanceof MemberUp || events.push(event.constructor.name),
      ClusterEvent,
    );
  }
  const start = performance.now(), sink = sender.actorSelection(`${first.address}/user/sink`);
  for (let sent = 0; sent < mebibytes; sent++) sink.tell(new Uint8Array(2 ** 20));
  await Promise.race([arrived.promise, Cluster.get(sender).whenTerminated]);
  return { events: [...events], arrived: count, seconds: (performance.now() - start) / 1000 };
}
