import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { connect, nkeys } from "@nats-io/transport-node";
import * as fc from "fast-check";
import { natsConnectionOf } from "../../../actor/remote/handle.ts";
import { endpointSubject, subjectToken } from "../../../actor/remote/nats/subjects.ts";
import { TestActors, type TestKit } from "../../../testkit/mod.ts";
import { seededRandom } from "../../../testkit/simulation/seeded_random.ts";
import { natsTest, startNats } from "../../support/nats.ts";
import { startCurrent } from "../../support/released.ts";
import { makeCertificates, openssl } from "./certificates.ts";
import { logged, Network, range, refFrom } from "./networks.ts";

Deno.test("no text can widen a subject, and no two texts share a token", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."ab2e_.*> \r\n-é".split(""), "\ud800") });
  await fc.assert(
    fc.property(text, text, (one, other) => {
      assert.match(endpointSubject("p", { host: one, port: 1 }), /^p\.at\.[\w-]+\.1$/);
      assert.equal(subjectToken(one) === subjectToken(other), one === other);
    }),
    { seed: 1, numRuns: 1000, examples: [[".", "_2e_"], ["", "_"]] },
  );
});

natsTest("a cluster of three loses a server under traffic: nothing is repeated, reordered or lost", async () => {
  await using nats = await startNats({ servers: 3 });
  await using network = new Network(nats.config);
  const nodes = await Promise.all(nats.urls.map((url, n) => network.node(`n${n}`, `remote.nats.servers = ["${url}"]`)));
  const next = (index: number) => nodes[(index + 1) % 3];
  const targets = await Promise.all(nodes.map(async (kit, n) => kit.watch(await refFrom(kit, next(n).ref))));
  let sent = 0;
  const pump = nodes[0].system.scheduler.schedule(0, 1, () => {
    for (const _ of range(20)) targets.forEach((target) => target.tell(sent)), sent++;
  });
  await nodes[0].awaitCond(() => sent > 1000, { interval: 5 });
  await nats.kill(1);
  await logged(nodes[1], /Reconnected to the NATS server/);
  const sentAtReconnect = sent;
  await nodes[0].awaitCond(() => sent > sentAtReconnect + 1000, { interval: 5 });
  pump.cancel();
  for (const target of targets) target.tell("end");
  for (const kit of nodes) assert.deepEqual(await kit.receiveN(sent + 1), [...range(sent), "end"]);
});

natsTest("packets that are dropped, repeated and reordered still give one ordered stream", async () => {
  await using nats = await startNats({ serverConfig: "max_payload: 4096" });
  await using network = new Network(nats.config);
  const { a, b, echo } = await network.pair();
  const random = seededRandom(1, 1);
  let mischief = 12;
  const meddle = (kit: TestKit) => {
    const client = natsConnectionOf(kit.system)!, publish = client.publish.bind(client);
    client.publish = (...args) => {
      if (random() > 0.1 || mischief-- <= 0) return publish(...args);
      for (const _ of range(mischief % 3)) queueMicrotask(() => publish(...args));
    };
  };
  [a, b].forEach(meddle);
  for (const n of range(300)) a.send(echo, [n, "x".repeat(2000)]);
  assert.deepEqual((await a.receiveN(300) as unknown[][]).map(([n]) => n), range(300));
  assert.ok(mischief <= 0);
});

natsTest("a message far over max_payload and max_pending arrives, and makes nobody a slow consumer", async () => {
  await using nats = await startNats({ serverConfig: "max_payload: 8192, max_pending: 2MB" });
  await using network = new Network(`${nats.config} remote.max-frame-size = 16MiB`);
  const { a, b, echo } = await network.pair();
  const large = new Uint8Array(12_000_000).fill(3);
  assert.deepEqual(await echo.ask(large), large);
  assert.deepEqual([...a.logs, ...b.logs], []);
});

natsTest("nodes find each other again after their only server has been away", async () => {
  await using nats = await startNats();
  await using network = new Network(nats.config);
  const { a, echo } = await network.pair();
  await nats.kill(0);
  await logged(a, /Lost the NATS server/);
  a.send(echo, "meanwhile");
  await nats.restart(0);
  await a.expectMsg("meanwhile");
});

natsTest("a node ends while its server is away, and cannot start without one", async () => {
  await using nats = await startNats();
  await using network = new Network(`${nats.config} remote.flush-timeout = 50ms`);
  const { a, b } = await network.pair();
  await nats.kill(0);
  await Promise.all([a.close(), b.close()]);
  await assert.rejects(network.node("c"), /Cannot connect to NATS at nats:\/\/127.0.0.1:\d+ \(remote.nats.servers\)/);
});

natsTest("prefixes keep networks apart, and stray messages do no harm", async () => {
  await using nats = await startNats();
  await using network = new Network(nats.config);
  const { a, b, echo } = await network.pair();
  const twin = await network.node("b", `remote { nats.subject-prefix = other, port = ${b.system.address.port} }`);
  twin.actorOf(TestActors.forward(twin.ref), "echo");
  await assert.rejects(network.node("c", 'remote.nats.subject-prefix = "a.>"'), /remote.nats.subject-prefix/);
  const client = await connect({ servers: nats.urls });
  const outside = client.subscribe("outside");
  const subject = `${endpointSubject("troupe", { host: "127.0.0.1", port: b.system.address.port! })}.open`;
  for (const kind of range(10)) {
    for (const reply of [undefined, "outside", "troupe.nobody"]) {
      for (const size of [0, 5, 40]) client.publish(subject, new Uint8Array(size).fill(kind), { reply });
    }
  }
  await client.flush();
  assert.equal(await a.system.actorSelection(echo.path).ask("fine"), "fine");
  await client.flush();
  await client.close();
  assert.equal(outside.getReceived(), 0);
});

natsTest("a password is checked, stays out of errors, and needs no subject but the prefix's", async () => {
  const user = '{ user: app, password: s3cret, permissions: { publish: "troupe.>", subscribe: "troupe.>" } }';
  await using nats = await startNats({ serverConfig: `authorization { users: [${user}] }` });
  await using network = new Network(`${nats.config} remote.nats { user = app, password = s3cret }`);
  assert.equal(await (await network.pair()).echo.ask("in"), "in");
  await assert.rejects(network.node("c", "remote.nats.password = wr0ng"), /^(?!.*wr0ng).*Authorization Violation/s);
  await assert.rejects(network.node("c", "remote.nats.subject-prefix = other"), /Permissions Violation/);
  const inUrl = `remote.nats.servers = ["${nats.urls[0].replace("//", "//app:s3cret@")}"]`;
  await assert.rejects(network.node("c", inUrl), /^(?!.*s3cret).*put them in remote.nats.user/s);
});

natsTest("a server's reset after a refusal is never an uncaught error", async () => {
  await using nats = await startNats({ serverConfig: "authorization { token: t0ken }" });
  await using network = new Network(nats.config);
  for (const _ of range(100)) await assert.rejects(network.node("c"), /Cannot connect to NATS/);
});

natsTest("a token is accepted, and a server without TLS is refused when TLS is on", async () => {
  await using nats = await startNats({ serverConfig: "authorization { token: t0ken }" });
  await using network = new Network(`${nats.config} remote.nats.token = t0ken`);
  assert.equal(await (await network.pair()).echo.ask("in"), "in");
  await assert.rejects(network.node("c", "remote.nats.tls.enabled = on"), /Cannot connect to NATS.*tls/i);
});

natsTest("an nkey seed is accepted", async () => {
  const user = nkeys.createUser(),
    seedOf = (pair: typeof user) => `remote.nats.nkey-seed = ${Buffer.from(pair.getSeed())}`;
  await using nats = await startNats({ serverConfig: `authorization { users: [{ nkey: ${user.getPublicKey()} }] }` });
  await using network = new Network(nats.config);
  assert.equal(await (await network.pair(seedOf(user))).echo.ask("in"), "in");
  await assert.rejects(network.node("c", seedOf(nkeys.createUser())), /Authorization Violation/);
  await assert.rejects(network.node("c", seedOf(nkeys.createAccount())), /the seed of a user's nkey/);
});

natsTest("subscriptions that were revoked are made again once they are allowed", async () => {
  const users = (subjects: string) =>
    `authorization { users: [{ user: a, password: p }, { user: b, password: p, permissions: { subscribe: "${subjects}" } }] }`;
  await using nats = await startNats({ serverConfig: users(">") });
  await using network = new Network(`${nats.config} remote.nats.password = p`);
  const a = await network.node("a", "remote.nats.user = a"), b = await network.node("b", "remote.nats.user = b");
  const echo = await refFrom(a, b.actorOf(TestActors.echo));
  await nats.reload(0, users("unrelated"));
  await logged(b, /Permissions Violation for Subscription/);
  a.send(echo, "meanwhile");
  await nats.reload(0, users(">"));
  await a.expectMsg("meanwhile");
});

natsTest("--allow-net=host:port is enough for a server that is given by name", async () => {
  await using nats = await startNats();
  const server = `localhost:${new URL(nats.urls[0]).port}`;
  const source = `import { ActorSystem } from "@troupe/troupe";
    await using system = await ActorSystem.create("app", { config: Deno.args[0] });
    console.log("started");`;
  const config = `remote { transport = nats, nats.servers = ["nats://${server}"] }`;
  await using program = startCurrent(source, [config], [`--allow-net=${server}`]);
  assert.equal(await program.nextLine(), "started");
});

natsTest("a credentials file is accepted, and read again when its JWT has expired", async () => {
  const [operator, account, user] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createUser()];
  const part = (value: object) => Buffer.from(JSON.stringify(value)).toString("base64url");
  const jwt = (issuer: typeof user, subject: typeof user, claims: object, exp?: number) => {
    const body = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), exp, nats: { version: 2, ...claims } };
    const signed = `${part({ typ: "JWT", alg: "ed25519-nkey" })}.${part(body)}`;
    return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString("base64url")}`;
  };
  const limits = { subs: -1, data: -1, payload: -1 };
  const accountJwt = jwt(operator, account, { type: "account", limits: { ...limits, conn: -1 } });
  await using nats = await startNats({
    serverConfig: `operator: "${jwt(operator, operator, { type: "operator" })}"
      resolver: MEMORY, resolver_preload: { ${account.getPublicKey()}: "${accountJwt}" }`,
  });
  const block = (name: string, text: string) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n`;
  const file = await Deno.makeTempFile();
  try {
    await using network = new Network(`${nats.config} remote.nats.credentials-file = ${JSON.stringify(file)}`);
    await assert.rejects(network.node("c"), /Cannot connect to NATS.*credentials/);
    const seed = new TextDecoder().decode(user.getSeed());
    const issue = (exp?: number) => {
      const userJwt = jwt(account, user, { type: "user", ...limits }, exp);
      return Deno.writeTextFile(file, block("NATS USER JWT", userJwt) + block("USER NKEY SEED", seed));
    };
    await issue();
    const { a, echo } = await network.pair();
    assert.equal(await echo.ask("in"), "in");
    await issue(1);
    await nats.kill(0);
    await nats.restart(0);
    await logged(a, /Lost the NATS server/);
    await nats.logged(0, /authentication error/);
    await issue();
    assert.equal(await echo.ask("renewed"), "renewed");
  } finally {
    await Deno.remove(file);
  }
});

(openssl === undefined ? Deno.test.ignore : natsTest)("TLS with a client certificate (needs openssl)", async () => {
  await using certificates = await makeCertificates(undefined, "version 3");
  const { ca, cert, key, section } = certificates;
  const serverConfig = `tls { ca_file: ${ca}, cert_file: ${cert}, key_file: ${key}, verify: true, timeout: 30 }`;
  await using nats = await startNats({ serverConfig });
  await using network = new Network(nats.config);
  assert.equal(await (await network.pair(`remote.nats.tls ${section}`)).echo.ask("in"), "in");
  await assert.rejects(network.node("c", "remote.nats.tls.enabled = on"), /Cannot connect to NATS/);
});

(openssl === undefined ? Deno.test.ignore : natsTest)(
  "a rejected client certificate is survived, and can be renewed (needs openssl)",
  async () => {
    await using first = await makeCertificates();
    await using second = await makeCertificates();
    const trusting = (ca: string) =>
      `tls { ca_file: ${ca}, cert_file: ${first.cert}, key_file: ${first.key}, verify: true, timeout: 30 }`;
    await using nats = await startNats({ serverConfig: trusting(first.ca) });
    await using network = new Network(`${nats.config} remote.nats.tls ${first.section}`);
    const { echo } = await network.pair();
    await nats.kill(0);
    await nats.restart(0, trusting(second.ca));
    await nats.logged(0, /(TLS handshake error[^]*?){6}/);
    for (const _ of range(5)) await assert.rejects(network.node("c"), /Cannot connect to NATS/);
    for (const file of ["cert", "key"] as const) await Deno.copyFile(JSON.parse(second[file]), JSON.parse(first[file]));
    assert.equal(await echo.ask("renewed"), "renewed");
  },
);

(openssl === undefined ? Deno.test.ignore : natsTest)(
  "a server with a forged version 1 chain is refused (needs openssl)",
  async () => {
    await using ours = await makeCertificates();
    await using forged = await makeCertificates(undefined, "version 1");
    await using nats = await startNats({
      serverConfig: `tls { cert_file: ${forged.cert}, key_file: ${forged.key}, timeout: 30 }`,
    });
    await using network = new Network(`${nats.config} remote.nats.tls { enabled = on, ca-file = ${ours.ca} }`);
    await assert.rejects(network.node("c"), /Cannot connect to NATS.*(certificate|issuer|signature)/i);
  },
);
