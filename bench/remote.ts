import { ActorSystem } from "@troupe/troupe";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { findProgram } from "../tests/support/needs.ts";
import { startNats } from "../tests/support/nats.ts";
import { contenderFile, LineProcess } from "./contender.ts";
import { figure, interleave, millisecondsOf, printTable, verifyCount } from "./report.ts";

const MESSAGES = 100_000;
/** The sender waits for a count after this many, which keeps it within the outbound buffer. */
const WINDOW = 5000;
const ROUND_TRIPS = 2000;
const BARE_MESSAGE_BYTES = 32;

/** Sends some messages and resolves with how many the far end has confirmed. */
type Exchange = (messages: number) => Promise<number>;

async function repeat(name: string, exchange: Exchange, times: number, messages: number): Promise<void> {
  for (let i = 0; i < times; i++) verifyCount(name, await exchange(messages), messages);
}

/** Writes all the messages at once and decodes nothing, which is the most that the socket can do. */
function bareExchange(socket: Socket): Exchange {
  let received = 0;
  let onData = (): void => {};
  socket.on("data", (bytes) => {
    received += bytes.length / BARE_MESSAGE_BYTES;
    onData();
  });
  return (messages) =>
    new Promise((resolve) => {
      const sent = messages + 1; // the last stands for the ask
      received = 0;
      onData = () => void (received >= sent && resolve(received - 1));
      socket.write(new Uint8Array(sent * BARE_MESSAGE_BYTES));
    });
}

async function openFarEnd(config: string, stack: AsyncDisposableStack): Promise<{ actors: Exchange; port: number }> {
  const far = stack.use(new LineProcess([Deno.execPath(), "run", "-A", contenderFile("far_end.ts"), config]));
  const [address, port] = (await far.readLine()).split(" ");
  const system = stack.use(await ActorSystem.create("near", { ambient: false, config }));
  const tally = await system.actorSelection(`${address}/user/tally`).resolveOne();
  const actors: Exchange = (messages) => {
    for (let i = 0; i < messages; i++) tally.tell(1);
    return tally.ask<number>("take", { timeout: "1 minute" });
  };
  return { actors, port: Number(port) };
}

/** Tells a second and round-trip time between two processes on loopback, beside a bare socket echo. */
export async function benchRemote(): Promise<void> {
  await using stack = new AsyncDisposableStack();
  const tcp = await openFarEnd("loglevel = WARNING, remote.transport = tcp", stack);
  const socket = stack.adopt(connect({ host: "127.0.0.1", port: tcp.port, noDelay: true }), (open) => void open.end());
  await once(socket, "connect");
  const links = new Map([["bare socket echo", bareExchange(socket)], ["TCP", tcp.actors]]);
  if (findProgram("nats-server", ["/usr/sbin"]) === undefined) console.log("NATS is left out: nats-server is absent.");
  else {links.set(
      "NATS",
      (await openFarEnd(`loglevel = WARNING\n${stack.use(await startNats()).config}`, stack)).actors,
    );}

  const measure = (times: number, messages: number): Promise<number[]> =>
    interleave(
      [...links].map(([name, exchange]) => () => millisecondsOf(() => repeat(name, exchange, times, messages))),
      { rounds: 7, warmUp: 2 },
    );
  const streams = await measure(MESSAGES / WINDOW, WINDOW);
  const trips = await measure(ROUND_TRIPS, 0);
  printTable("Between two processes", [
    ["link", "messages a second", "× bare", "round trip", "× bare"],
    ...[...links.keys()].map((name, i) => [
      name,
      figure(MESSAGES / streams[i] * 1000),
      figure(streams[0] / streams[i]),
      `${figure(trips[i] / ROUND_TRIPS * 1000)} µs`,
      figure(trips[i] / trips[0]),
    ]),
  ]);
}
