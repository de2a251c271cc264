// Real processes, real signals and a real server: every message is handled, a dead letter, or counted in a warning.
import assert from "node:assert/strict";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { DeadLetter } from "../../../mod.ts";
import type { TestKit } from "../../../testkit/mod.ts";
import { type Nats, natsTest, startNats } from "../../support/nats.ts";
import { type Program, startCurrent } from "../../support/released.ts";
import { expected, Network, possiblyLost, range, tcpNetwork } from "./networks.ts";

/** Prints each number that reaches it, before it could confirm it. */
const RECEIVER = `
  import { writeSync } from "node:fs";
  import { ActorSystem, Behaviors, DeadLetter } from "@troupe/troupe";
  const system = await ActorSystem.create("far", { ambient: false, config: Deno.args[0] + ", loglevel = OFF" });
  system.monitoring.observe({ messageQueued: (_, message) => writeSync(1, message[0] + "\\n"), aroundMessage: (_, __, run) => run() });
  system.eventStream.subscribe(({ message }) => writeSync(1, message[0] + "\\n"), DeadLetter);
  system.actorOf(Behaviors.receive(() => {}), "inbox");
  writeSync(1, "at " + system.address + "\\n");`;

/** Sends numbers to a receiver in a process of its own, and keeps the books. */
class Ledger implements AsyncDisposable {
  receiver!: Program;
  readonly #kit: TestKit;
  readonly #arrived: number[] = [];
  readonly #dead: number[] = [];
  #config: string;
  #address = "";
  #reading: Promise<unknown> | undefined;
  #sent = 0;

  constructor(kit: TestKit, config: string) {
    this.#kit = kit;
    this.#config = config;
    kit.system.eventStream.subscribe(({ message }) => this.#dead.push((message as number[])[0]), DeadLetter);
  }

  /** Starts the receiver, at the address that it had before. */
  async start(): Promise<void> {
    await this[Symbol.asyncDispose]();
    const receiver = this.receiver = startCurrent(RECEIVER, [`${this.#config.trim()}`]);
    const started = Promise.withResolvers<void>();
    this.#reading = (async () => {
      while (true) {
        const line = await receiver.nextLine();
        if (!line.startsWith("at ")) this.#arrived.push(Number(line));
        else this.#address = line.slice(3), started.resolve();
      }
    })().catch(started.reject);
    await started.promise;
    this.#config += `\nremote.port = ${this.#address.split(":").at(-1)}`;
  }

  send(count: number, size = 100): void {
    const inbox = this.#kit.system.actorSelection(`${this.#address}/user/inbox`);
    for (const _ of range(count)) inbox.tell([this.#sent++, new Uint8Array(size)]);
  }

  flush(): Promise<void> {
    return expected("every message to be accounted for", remotingOf(this.#kit.system)!.flush());
  }

  /** Ends the receiver, checks the books and returns the totals. */
  async check() {
    await this.flush();
    await this[Symbol.asyncDispose]();
    const [arrived, dead, reported] = [this.#arrived, this.#dead, possiblyLost(this.#kit)];
    assert.deepEqual(arrived, [...new Set(arrived)].sort((x, y) => x - y), "repeated or reordered");
    const known = new Set([...arrived, ...dead]).size;
    assert.equal(known, arrived.length + dead.length, "a dead letter has arrived");
    assert.ok(this.#sent - known <= reported, `${this.#sent - known} vanished, and ${reported} were reported`);
    return { arrived: arrived.length, reported, sent: this.#sent };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.receiver?.[Symbol.asyncDispose]();
    await this.#reading;
  }
}

async function keepBooks(network: Network, config: string, body: (ledger: Ledger) => Promise<void>): Promise<void> {
  await using _ = network;
  await using ledger = new Ledger(await network.node("near"), config);
  await ledger.start();
  ledger.send(10);
  await ledger.flush();
  await body(ledger);
}

function overNats(name: string, body: (ledger: Ledger, nats: Nats) => Promise<void>): void {
  natsTest(`nats: ${name}`, async () => {
    await using nats = await startNats();
    await keepBooks(new Network(nats.config), nats.config, (ledger) => body(ledger, nats));
  });
}

function overBoth(name: string, body: (ledger: Ledger) => Promise<void>): void {
  Deno.test(`tcp: ${name}`, () => keepBooks(tcpNetwork(), "remote.transport = tcp", body));
  overNats(name, body);
}

overBoth("nothing vanishes when the peer is killed and restarted under traffic", async (ledger) => {
  for (const _ of range(2)) {
    ledger.send(3000);
    ledger.receiver.kill();
    ledger.send(1000);
    await ledger.start();
    ledger.send(1000);
    await ledger.flush();
  }
  const { arrived, reported, sent } = await ledger.check();
  assert.ok(arrived > 10 && reported < sent - 10);
});

overBoth("a peer that is frozen and then killed takes one window with it, and the rest is known", async (ledger) => {
  ledger.receiver.kill("SIGSTOP");
  ledger.send(2000, 10_000);
  await ledger.start();
  const { reported } = await ledger.check();
  assert.ok(reported < 100, `${reported} are more than a window`);
});

overBoth("a peer that is frozen and thawed gets everything", async (ledger) => {
  ledger.receiver.kill("SIGSTOP");
  ledger.send(2000, 10_000);
  ledger.receiver.kill("SIGCONT");
  assert.deepEqual(await ledger.check(), { arrived: 2010, reported: 0, sent: 2010 });
});

overNats("a restart of the server under traffic loses nothing", async (ledger, nats) => {
  ledger.send(5000);
  await nats.kill(0);
  ledger.send(5000);
  await nats.restart(0);
  assert.deepEqual(await ledger.check(), { arrived: 10_010, reported: 0, sent: 10_010 });
});
