// A client and a controller each prove the token to the other.
import assert from "node:assert/strict";
import { prove } from "../../../actor/remote/proof.ts";
import { TcpTransport } from "../../../actor/remote/transport/tcp.ts";
import { TestConductor } from "../../../extensions/mod.ts";
import type { ClientRequest, Command, Greeting } from "../../../extensions/test_conductor/protocol.ts";
import { RequestChannel } from "../../../extensions/test_conductor/request_channel.ts";
import { ActorSystem } from "../../../mod.ts";
import { releasedTest, startReleased } from "../../support/released.ts";

const TOKEN = "a token for these tests", host = "127.0.0.1";
const newSystem = () => ActorSystem.create("app", { ambient: false, config: "test.timefactor = 10" });

type Join = Extract<Greeting, { op: "join" }>;

const WRONG_WELCOMES: [string, (join: Join) => unknown, RegExp][] = [
  ["gives no proof", () => undefined, /it gave no proof that it knows the token/],
  ["returns the client's proof", ({ proof }) => ({ proof, links: [] }), /it does not know this run's token/],
  [
    "has another token",
    ({ challenge }) => ({ proof: prove("another token altogether", "welcome", challenge!, "hello"), links: [] }),
    /it does not know this run's token/,
  ],
  [
    "repeats the proof of an earlier connection",
    () => ({ proof: prove(TOKEN, "welcome", "an earlier challenge", "hello"), links: [] }),
    /it does not know this run's token/,
  ],
];
for (const [title, welcome, refusal] of WRONG_WELCOMES) {
  Deno.test(`a client refuses a controller that ${title}, and does not obey it`, async () => {
    const transport = new TcpTransport();
    await using _ = { [Symbol.asyncDispose]: () => transport.close() };
    let command: Promise<unknown> | undefined;
    const port = await transport.listen({ host, port: 0 }, (connection) => {
      const channel = new RequestChannel<Command, Greeting>("a client", () => connection);
      channel.serve = (request) => {
        if (request.op === "hello") return "hello";
        command = channel.request({ op: "shutdown", abort: false }).catch(() => "never answered");
        return welcome(request);
      };
      return channel;
    });
    await using system = await newSystem();
    await assert.rejects(TestConductor.get(system).startClient("a", { host, port }, { token: TOKEN }), refusal);
    assert.equal(await command, "never answered");
    assert.equal(system.isTerminating, false);
  });
}

Deno.test("the controller lets only the first node control the run", async () => {
  await using system = await newSystem();
  const sockAddr = await TestConductor.get(system).startController(2, "a", { token: TOKEN });
  const transport = new TcpTransport();
  await using _ = { [Symbol.asyncDispose]: () => transport.close() };
  const channel = new RequestChannel<Greeting | ClientRequest, never>(
    "it",
    (handler) => transport.connect(sockAddr, handler),
  );
  const challenge = await channel.request<string>({ op: "hello", version: 1, run: "" });
  await channel.request({ op: "join", proof: prove(TOKEN, "join", challenge), role: "b", address: "troupe://app" });
  await assert.rejects(channel.request({ op: "control", request: { op: "remove", role: "b" } }), /not the first node/);
});

const RELEASED_NODE = `
  import { ActorSystem } from "@troupe/troupe";
  import { TestConductor } from "@troupe/troupe/extensions";
  const conductor = TestConductor.get(await ActorSystem.create("app", { ambient: false, config: "test.timefactor = 10" }));
  const token = "${TOKEN}";`;

releasedTest("a client of the last release joins today's controller, meets it and obeys it", async () => {
  await using system = await newSystem();
  const conductor = TestConductor.get(system), sockAddr = await conductor.startController(2, "a", { token: TOKEN });
  await using old = startReleased(`${RELEASED_NODE}
    await conductor.startClient("b", ${JSON.stringify(sockAddr)}, { token });
    await conductor.enter("met");
    console.log((await conductor.getNodes()).join());`);
  await conductor.enter("met");
  assert.equal(await old.nextLine(), "a,b");
  await conductor.exit("b", 7);
  assert.equal(await old.exited, 7);
});

releasedTest("today's client tells what to do about a controller of the last release", async () => {
  await using old = startReleased(`${RELEASED_NODE}
    console.log((await conductor.startController(2, "a", { token })).port);`);
  const port = Number(await old.nextLine());
  await using system = await newSystem();
  await assert.rejects(
    TestConductor.get(system).startClient("b", { host, port }, { token: TOKEN }),
    /upgrade it first/,
  );
});
