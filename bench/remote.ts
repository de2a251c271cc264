import { ActorSystem } from "@troupe/troupe";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { findProgram } from "../tests/support/needs.ts";
import { startNats } from "../tests/support/nats.ts";
import { contenderFile, LineProcess } from "./contender.ts";
import { type Order, order } from "./contenders/remote_order.ts";
import { figure, interleave, millisecondsOf, printTable, verdict, verifyCount } from "./report.ts";

const MESSAGES = 100_000;
/** The sender waits for a count after this many, so that no queue grows without bound. */
const WINDOW = 5000;
const ROUND_TRIPS = 5000;
const ORDER_BYTES = 200;

/** One way to reach another process. Each method does one round, and gives its milliseconds. */
interface Link {
  readonly name: string;
  /** Sends `MESSAGES` orders one way. */
  stream(): Promise<number>;
  /** Sends `ROUND_TRIPS` orders, each after the one before has come back. */
  trips(): Promise<number>;
}

/** A link from two steps, each of which resolves with how many orders the far end has confirmed. */
function linkOf(name: string, sendWindow: () => Promise<number>, trip: (id: number) => Promise<number>): Link {
  const round = (steps: number, step: (id: number) => Promise<number>, expected: number) =>
    millisecondsOf(async () => {
      let count = 0;
      for (let id = 0; id < steps; id++) count += await step(id);
      verifyCount(name, count, expected);
    });
  return {
    name,
    stream: () => round(MESSAGES / WINDOW, sendWindow, MESSAGES),
    trips: () => round(ROUND_TRIPS, trip, ROUND_TRIPS),
  };
}

/** Echoes bytes and decodes nothing, which is the most that Deno's sockets can do. */
async function bareLink(port: number, stack: AsyncDisposableStack): Promise<Link> {
  const socket = stack.adopt(connect({ host: "127.0.0.1", port, noDelay: true }), (open) => void open.end());
  await once(socket, "connect");
  let missing = 0, done = (): void => {};
  socket.on("data", (bytes) => (missing -= bytes.length) === 0 && done());
  const echo = (bytes: Uint8Array): Promise<number> =>
    new Promise((resolve) => {
      missing = bytes.length;
      done = () => resolve(bytes.length / ORDER_BYTES);
      socket.write(bytes);
    });
  const [window, one] = [WINDOW, 1].map((orders) => new Uint8Array(orders * ORDER_BYTES));
  return linkOf("bare socket echo", () => echo(window), () => echo(one));
}

async function troupeLink(name: string, transport: string, stack: AsyncDisposableStack) {
  const config = `loglevel = WARNING, actor.ask-timeout = 1m\n${transport}`;
  const far = stack.use(new LineProcess([Deno.execPath(), "run", "-A", contenderFile("far_end.ts"), config]));
  const [address, barePort] = (await far.readLine()).split(" ");
  const system = stack.use(await ActorSystem.create("near", { ambient: false, config }));
  const find = (name: string) => system.actorSelection(`${address}/user/${name}`).resolveOne();
  const tally = await find("tally"), echo = await find("echo");
  const sendWindow = (): Promise<number> => {
    for (let id = 0; id < WINDOW; id++) tally.tell(order(id));
    return tally.ask<number>("take");
  };
  const trip = async (id: number): Promise<number> => Number((await echo.ask<Order>(order(id))).id === id);
  return { link: linkOf(name, sendWindow, trip), barePort: Number(barePort) };
}

/** Two Erlang nodes without epmd. The far one listens on loopback alone, and the near one not at all. */
async function erlangLink(name: string, flags: string[], stack: AsyncDisposableStack): Promise<Link> {
  const folder = stack.adopt(Deno.makeTempDirSync(), (path) => Deno.removeSync(path, { recursive: true }));
  if (spawnSync("erlc", ["-o", folder, contenderFile("remote.erl")]).status !== 0) {
    throw new Error("Cannot compile remote.erl");
  }
  const spare = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  spare.close();
  const common = [
    ...["erl", "-noshell", "-pa", folder, "-setcookie", crypto.randomUUID(), ...flags],
    ...["-start_epmd", "false", "-erl_epmd_port", `${spare.addr.port}`],
    ...["-kernel", "inet_dist_use_interface", "{127,0,0,1}"],
  ];
  const start = (role: string, ...more: string[]): LineProcess =>
    stack.use(new LineProcess([...common, "-name", `${role}@127.0.0.1`, ...more, "-s", "remote", role]));
  verifyCount(name, await start("far").readLine(), "ready");
  const near = start("near", "-dist_listen", "false");
  const round = async (workload: string, size: number): Promise<number> => {
    near.writeLine(`${workload} ${size} ${WINDOW}`);
    const [milliseconds, count] = (await near.readLine()).split(" ").map(Number);
    verifyCount(name, count, size);
    return milliseconds;
  };
  return { name, stream: () => round("stream", MESSAGES), trips: () => round("trips", ROUND_TRIPS) };
}

/** Orders a second and the round trip between two processes on loopback, beside Erlang's distribution. */
export async function benchRemote(): Promise<void> {
  await using stack = new AsyncDisposableStack();
  const tcp = await troupeLink("Troupe, TCP", "remote.transport = tcp", stack);
  const links = [tcp.link, await bareLink(tcp.barePort, stack)], erlang: Link[] = [];
  if (findProgram("nats-server", ["/usr/sbin"]) === undefined) console.log("NATS is left out: nats-server is absent.");
  else links.push((await troupeLink("Troupe, NATS", stack.use(await startNats()).config, stack)).link);
  if (findProgram("erl") === undefined) console.log("Erlang is left out: erl is absent.");
  else {
    erlang.push(await erlangLink("Erlang, one scheduler", ["+S", "1"], stack));
    erlang.push(await erlangLink("Erlang, all schedulers", [], stack));
  }
  links.push(...erlang);

  const rounds = { rounds: 7, warmUp: 2 };
  const streams = await interleave(links.map(({ stream }) => stream), rounds);
  const trips = await interleave(links.map(({ trips }) => trips), rounds);
  printTable(`Between two processes, an order of about ${ORDER_BYTES} bytes`, [
    ["link", "orders a second", "round trip"],
    ...links.map(({ name }, i) => [
      name,
      figure(MESSAGES / streams[i] * 1000),
      `${figure(trips[i] / ROUND_TRIPS * 1000)} µs`,
    ]),
  ]);
  if (erlang.length === 0) return;
  for (const [what, times, target] of [["Throughput", streams, 2.5], ["Round trip", trips, 0.8]] as const) {
    const ratio = Math.min(...times.slice(-erlang.length)) / times[0];
    console.log(
      `\n${what} over TCP: ${figure(ratio)} × Erlang's best speed (${verdict(`${target} ×`, ratio >= target)})`,
    );
  }
}
