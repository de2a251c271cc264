import assert from "node:assert/strict";
import { inspect } from "node:util";
import { BarrierError, type SpecConductor, TestConductor } from "../../../extensions/mod.ts";
import { TestActors, TestKit } from "../../../testkit/mod.ts";

const TOKEN = "a token for these tests";

async function node(stack: AsyncDisposableStack, config = "") {
  const base =
    "extensions = [TestConductor], remote.transport = tcp, test.strict = on, test.single-expect-default = 30s";
  const kit = stack.use(await TestKit.create({ ambient: false, config: `${base}\n${config}` }));
  assert.ok(kit.system.hasExtension(TestConductor));
  return { kit, conductor: TestConductor.get(kit.system) };
}

async function pair(stack: AsyncDisposableStack, config = "") {
  const a = await node(stack, config), b = await node(stack, config);
  const sockAddr = await a.conductor.startController(2, "a");
  await b.conductor.startClient("b", sockAddr, { token: a.conductor.token });
  return { a, b, sockAddr };
}

Deno.test("systems meet at barriers, find each other and break their link without a spec", async () => {
  await using stack = new AsyncDisposableStack();
  const { a, b, sockAddr } = await pair(stack, "remote.test-transport = on");
  assert.equal(sockAddr.host, "127.0.0.1");
  assert.deepEqual(b.conductor.sockAddr, sockAddr);
  assert.deepEqual(await b.conductor.getNodes(), ["a", "b"]);
  b.kit.actorOf(TestActors.echo, "echo");
  await Promise.all([a.conductor.enter(["one", "two"]), b.conductor.enter(["one", "two"])]);

  const address = await a.conductor.getAddressFor("b");
  assert.ok(address.equals(b.kit.system.address));
  const echo = a.kit.system.actorSelection(`${address}/user/echo`);
  await a.conductor.blackhole("a", "b", "send");
  a.kit.send(echo, "lost");
  await a.conductor.passThrough("a", "b", "send");
  a.kit.send(echo, "kept");
  await a.kit.expectMsg("kept");

  await a.conductor.shutdown("b");
  await b.kit.system.whenTerminated;
  await a.conductor.enter("alone");
});

Deno.test("a barrier waits for the initial participants", async () => {
  await using stack = new AsyncDisposableStack();
  const a = await node(stack), b = await node(stack), order: string[] = [];
  const sockAddr = await a.conductor.startController(2, "a", { token: TOKEN });
  const passed = a.conductor.enter("x").then(() => order.push("passed"));
  await b.conductor.startClient("b", sockAddr, { token: TOKEN });
  order.push("joined");
  await Promise.all([passed, b.conductor.enter("x")]);
  assert.deepEqual(order, ["joined", "passed"]);
});

Deno.test("too few participants fail the start, and are counted", async () => {
  await using stack = new AsyncDisposableStack();
  const { conductor } = await node(stack, "testconductor.connect-timeout = 500ms");
  await conductor.startController(3, "a");
  await assert.rejects(conductor.enter("x"), /not all nodes joined in 500ms .*missing: [23]/);
});

Deno.test("a client needs the token, which no error or inspection shows", async () => {
  await using stack = new AsyncDisposableStack();
  const a = await node(stack, `testconductor.token = "${TOKEN}"`), b = await node(stack), c = await node(stack);
  const sockAddr = await a.conductor.startController(1, "a");
  await assert.rejects(b.conductor.startClient("b", sockAddr), /without the run's token/);
  await assert.rejects(c.conductor.startClient("c", sockAddr, { token: "another token altogether" }), {
    message: "Cannot join the controller: the token is not this run's (testconductor.token)",
  });
  assert.deepEqual(await a.conductor.getNodes(), ["a"]);
  assert.ok(!inspect(a.conductor, { depth: 10 }).includes(TOKEN));
  await a.conductor.enter("undisturbed");
});

Deno.test("garbage costs only its own connection", async () => {
  await using stack = new AsyncDisposableStack();
  const { a, b, sockAddr } = await pair(stack);
  using stranger = await Deno.connect({ hostname: sockAddr.host, port: sockAddr.port });
  await stranger.write(new TextEncoder().encode("GET / HTTP/1.1\r\n\r\n"));
  assert.equal(await stranger.read(new Uint8Array(1)).catch(() => null), null);
  await Promise.all([a.conductor.enter("x"), b.conductor.enter("x")]);
});

Deno.test("a duplicate role is refused, and fails the barriers", async () => {
  await using stack = new AsyncDisposableStack();
  const { a, sockAddr } = await pair(stack), twin = await node(stack);
  const failed = assert.rejects(a.conductor.enter("x"), /two nodes joined as b/);
  await assert.rejects(twin.conductor.startClient("b", sockAddr, { token: a.conductor.token }), /another node has/);
  await failed;
});

Deno.test("a system that ends is a lost node, and so is the controller's", async () => {
  await using stack = new AsyncDisposableStack();
  const one = await pair(stack), other = await pair(stack);
  await one.b.kit.close();
  await assert.rejects(one.a.conductor.enter("x"), /node b was lost/);
  await other.a.kit.close();
  await assert.rejects(other.b.conductor.enter("x"), BarrierError);
});

Deno.test("a client tries again as often as it is told, and joins a controller that comes late", async () => {
  await using stack = new AsyncDisposableStack();
  // It holds the port, and hangs up on each try until the controller takes over.
  const usher = Deno.listen({ hostname: "127.0.0.1", port: 0 }), at = { host: "127.0.0.1", port: usher.addr.port };
  const hangUp = async (times: number) => {
    while (times-- > 0) (await usher.accept()).close();
  };
  const retries = (count: number) =>
    `testconductor { client-reconnects = ${count}, reconnect-backoff = 5ms, token = "${TOKEN}" }`;
  const a = await node(stack, retries(0)), b = await node(stack, retries(2)), c = await node(stack, retries(10_000));
  await Promise.all([
    assert.rejects(b.conductor.startClient("b", at), /Cannot reach the controller .*try 3/),
    hangUp(3),
  ]);
  const joined = c.conductor.startClient("c", at);
  await hangUp(2);
  usher.close();
  await Promise.all([a.conductor.startController(2, "a", at), joined]);
  assert.deepEqual((await a.conductor.getNodes()).sort(), ["a", "c"]);
});

Deno.test("exit ends another process with the given code", async () => {
  await using stack = new AsyncDisposableStack();
  const { conductor } = await node(stack, "test.timefactor = 10");
  const sockAddr = await conductor.startController(2, "a", { token: TOKEN });
  const client = `
    import { ActorSystem } from "${import.meta.resolve("../../../mod.ts")}";
    import { TestConductor } from "${import.meta.resolve("../../../extensions/mod.ts")}";
    const system = await ActorSystem.create("b", { ambient: false });
    await TestConductor.get(system).startClient("b", ${JSON.stringify(sockAddr)}, { token: "${TOKEN}" });`;
  await using child = new Deno.Command(Deno.execPath(), { args: ["eval", client] }).spawn();
  await conductor.exit("b", 7);
  assert.equal((await child.status).code, 7);
  assert.deepEqual(await conductor.getNodes(), ["a"]);
});

Deno.test("misuse is named", async () => {
  await using stack = new AsyncDisposableStack();
  const { a, b } = await pair(stack), idle = await node(stack);
  await assert.rejects(a.conductor.blackhole("a", "b", "both"), /no test transport/);
  await assert.rejects(b.conductor.blackhole("a", "b", "both"), /only the first node runs the controller/);
  await assert.rejects(a.conductor.shutdown("a"), /it is the first node/);
  await assert.rejects(a.conductor.exit("b", 256), /from 0 to 255/);
  await assert.rejects(a.conductor.throttle("a", "b", "send", 0), /must be a positive number/);
  await assert.rejects(a.conductor.blackhole("a", "a", "both"), /to itself/);
  await assert.rejects(a.conductor.blackhole("a", "b", "up" as "both"), /direction must be/);
  await assert.rejects(a.conductor.shutdown("b", { abrot: true } as object), /did you mean abort/);
  await assert.rejects((a.conductor as SpecConductor).restart("b"), /it needs a multi-node spec/);
  await assert.rejects(a.conductor.enter(""), /as a barrier/);
  await assert.rejects(a.conductor.enter([]), /empty list/);
  await assert.rejects(a.conductor.startController(1, "again"), /has started as a/);
  await assert.rejects(idle.conductor.enter("x"), /await startController or startClient first/);
  await assert.rejects(idle.conductor.startController(0, "a"), /at least 1/);
});
