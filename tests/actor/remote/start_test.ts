import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { coreOf } from "../../../actor/actor_system.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { readRemoteSettings } from "../../../actor/remote/settings.ts";
import { tcpBinding } from "../../../actor/remote/transport/tcp_binding.ts";
import { loadConfig } from "../../../conf/load.ts";
import { ActorSystem, DeadLetter, defineExtension, registerMessageClass } from "../../../mod.ts";
import { TestActors, TestKit } from "../../../testkit/mod.ts";
import { startCurrent } from "../../support/released.ts";
import { tcpNetwork } from "./networks.ts";

const create = (config: string) => ActorSystem.create("app", { ambient: false, config });

/** Checks the settings and makes the transport, without listening. */
async function binding(text: string) {
  const { config } = await loadConfig({ ambient: false, config: text });
  return await tcpBinding(config, readRemoteSettings(config));
}

Deno.test("remoting is off unless asked for, and so are faults", async () => {
  await using local = await create("");
  assert.equal(remotingOf(local), undefined);
  await using system = await create("remote.transport = tcp");
  assert.match(`${system.address}`, /^troupe:\/\/app@127\.0\.0\.1:\d+$/);
  assert.equal(remotingOf(system)!.faults, undefined);
  const taken = `remote { transport = tcp, port = ${system.address.port} }`;
  await assert.rejects(create(taken), /Cannot listen on 127\.0\.0\.1:\d+: .*(EADDRINUSE|in use)/);
});

Deno.test("listed extensions see the final address", async () => {
  const Where = defineExtension("Where", (system) => system.address);
  const config = "remote.transport = tcp, extensions = [Where]";
  await using system = await ActorSystem.create("app", {
    ambient: false,
    config,
    libraries: [{ extensions: [Where] }],
  });
  assert.ok(Where.get(system).port! > 0);
});

Deno.test("any bind but loopback needs a secret", async () => {
  const open = ['bind-host = "0.0.0.0"', 'bind-host = "::"', 'bind-host = ""', 'host = "127.0.0.1.invalid"'];
  for (const setting of open) await assert.rejects(binding(`remote.${setting}`), /without remote.secret/);
  for (const host of ["localhost", "127.0.0.2", "::1"]) {
    assert.equal((await binding(`remote.host = "${host}"`)).bind.host, host);
  }
  assert.equal((await binding('remote { bind-host = "::", secret = long-enough-to-be-one }')).bind.host, "::");
});

Deno.test("bad settings name their key, and never show the secret", async () => {
  const cases: [string, RegExp][] = [
    ['host = "0.0.0.0"', /remote.host.*remote.bind-host/],
    ['host = "a:1/b"', /remote.host.*a host name or an IP address/],
    ['host = "localhost:2552"', /remote.host.*without a port/],
    ['host = "abc:2552"', /remote.host.*without a port/],
    ["port = 70000", /remote.port/],
    ["secret = hunter2", /^(?!.*hunter2).*remote.secret.*at least 16 characters/s],
    ["outbound-buffer-size = 1KiB", /remote.outbound-buffer-size.*remote.max-frame-size/],
    ["failure-detector.acceptable-heartbeat-pause = 1s", /twice the heartbeat-interval/],
    ["tls.enabled = on", /without both remote.tls.cert-file and remote.tls.key-file/],
    ["tls.ca-file = ca.pem", /while remote.tls.enabled is off/],
    ["tls { enabled = on, cert-file = missing.pem }", /Cannot read remote.tls.cert-file/],
  ];
  for (const [setting, expected] of cases) await assert.rejects(binding(`remote.${setting}`), expected);
  await assert.rejects(create("remote.transport = udp"), /one of off, tcp, nats/);
});

Deno.test("a secret under the wrong key or in the wrong shape stays out of the error", async () => {
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const seed = "SUAOPENSESAME".padEnd(58, "A");
  const secrets = [`-----BEGIN PRIVATE KEY-----\nOPENSESAME\n-----END PRIVATE KEY-----`, seed, "OPENSESAME-0123456789"];
  const tls = (key: string, value: unknown) => ({ tls: { enabled: true, [key]: value } });
  const nats = (settings: object) => ({
    transport: "nats",
    nats: { servers: [`127.0.0.1:${silent.addr.port}`], ...settings },
  });
  const files = (secret: unknown) => [
    ...["cert-file", "key-file", "ca-file"].flatMap((key) => [tls(key, secret), nats(tls(key, secret))]),
    nats({ "credentials-file": secret }),
  ];
  const mistakes = [
    ...secrets.flatMap((secret) => [...files(secret), nats({ "nkey-seed": `${secret}!` })]),
    ...secrets.flatMap((secret) =>
      [`nats://app:${secret}@h`, `nats://h?token=${secret}`].map((url) => nats({ servers: [url] }))
    ),
    ...[[seed], { value: seed }].flatMap((shape) => [
      { secret: shape },
      ...files(shape),
      ...["password", "token", "nkey-seed"].map((key) => nats({ [key]: shape })),
    ]),
    nats({ servers: [seed] }),
    nats({ servers: "nats://app:OPENSESAME@h" }),
    nats({ "subject-prefix": secrets[0] }),
    { host: secrets[0] },
    { "bind-host": secrets[0] },
    { "bind-host": seed },
  ];
  for (const mistake of mistakes) {
    const config = { loglevel: "OFF", remote: { transport: "tcp", ...mistake } };
    await assert.rejects(ActorSystem.create("app", { ambient: false, config }), (error) => {
      assert.doesNotMatch(Deno.inspect(error, { depth: 9, showHidden: true }), /OPENSESAME/i);
      return true;
    });
  }
});

Deno.test("a misspelt option of registerMessageClass is reported when an instance is first sent", async () => {
  class Lenient {}
  registerMessageClass(Lenient, { nmae: "x" } as never);
  await using network = tcpNetwork();
  const { a, b, echo } = await network.pair("test.strict = off"), warnings: string[] = [];
  for (const kit of [a, b]) coreOf(kit.system).strict.print = (warning) => kit === a && warnings.push(warning);
  for (const _ of [1, 2]) assert.ok(await echo.ask(new Lenient()) instanceof Lenient);
  assert.match(warnings.join("\n"), /^Unknown option nmae of registerMessageClass\(Lenient\): did you mean name.*$/);
  const strict = await network.pair();
  await assert.rejects(strict.echo.ask(new Lenient()), /Unknown option nmae of registerMessageClass/);
});

Deno.test("every public error of the toolkit keeps its class across nodes", async () => {
  await using network = tcpNetwork();
  const { echo } = await network.pair();
  const exported = Object.values({ ...await import("../../../mod.ts"), ...await import("../../../extensions/mod.ts") });
  const classes = (exported as { name: string; prototype?: unknown }[]).filter((type) =>
    type.prototype instanceof Error
  );
  const errors = classes.map(({ prototype }) => Object.setPrototypeOf(new Error("x"), prototype as Error));
  const arrived = await echo.ask(errors) as Error[];
  assert.ok(classes.length > 10);
  assert.deepEqual(arrived.map(({ constructor }) => constructor.name), classes.map(({ name }) => name));
});

Deno.test("what waits for a frozen node takes about as much memory as remote.outbound-buffer-size", async () => {
  const source = `
    import { ActorSystem, DeadLetter } from "@troupe/troupe";
    const { port } = Deno.listen({ hostname: "127.0.0.1", port: 0 }).addr;
    const config = "loglevel = OFF, remote { transport = tcp, outbound-buffer-size = 4MiB }";
    const system = await ActorSystem.create("app", { ambient: false, config });
    const used = () => (gc(), gc(), Deno.memoryUsage().heapUsed + Deno.memoryUsage().external);
    const shapes = [(n) => ({ n }), () => Array.from({ length: 500 }, () => ({})), (n) => "x".repeat(n % 2 ? 70000 : 1)];
    let isFull;
    system.eventStream.subscribe(() => isFull = true, DeadLetter);
    for (const [index, shape] of shapes.entries()) {
      const frozen = system.actorSelection("troupe://frozen" + index + "@127.0.0.1:" + port + "/user/x"), before = used();
      isFull = false;
      for (let n = 0; !isFull; n++) frozen.tell(shape(n));
      console.log((used() - before) / 2 ** 20);
    }`;
  await using program = startCurrent(source, [], ["-A", "--v8-flags=--expose-gc"]);
  for (const shape of ["small objects", "objects that encode small", "large and small by turns"]) {
    const mebibytes = Number(await program.nextLine());
    assert.ok(mebibytes < 10, `${shape}: ${mebibytes} MiB`);
  }
});

Deno.test("a host name without the permission for its address is an error that names the permission", async () => {
  const source = `
    import { ActorSystem } from "@troupe/troupe";
    await ActorSystem.create("app", { config: "remote { transport = tcp, host = localhost }" })
      .then((system) => (console.log("started"), system.terminate()), (error) => console.log(error.message));`;
  await using named = startCurrent(source, [], ["--allow-net=localhost"]);
  const [, address] = /it needs --allow-net=(\S+)$/.exec(await named.nextLine())!;
  await using both = startCurrent(source, [], [`--allow-net=localhost,${address}`]);
  assert.equal(await both.nextLine(), "started");
});

Deno.test("a ref of a system without remoting cannot be sent", async () => {
  await using network = tcpNetwork();
  await using local = await create("");
  const { a, echo } = await network.pair();
  const stranger = local.actorOf(TestActors.echo);
  await assert.rejects(echo.ask({ stranger }), /message.stranger is a ref of troupe:\/\/app, which has no remoting/);
  echo.tell("from a stranger", stranger);
  await a.expectDeadLetter("from a stranger");
});

Deno.test("test.serialize-messages makes a local tell throw for what could not be sent", async () => {
  await using kit = await TestKit.create({ ambient: false, config: "test.serialize-messages = on" });
  assert.throws(() => kit.ref.tell({ job: { run() {} } }), /serialize-messages is on: message.job.run is a function/);
  await assert.rejects(kit.ref.ask(new (class Unknown {})()), /an instance of Unknown, which has not been passed/);
  class Callback {
    run = () => {};
  }
  registerMessageClass(Callback, { localOnly: true });
  for (const message of [{ replyTo: kit.ref, at: new Date(0) }, new Callback()]) {
    kit.ref.tell(message);
    assert.equal(await kit.receiveMessage(), message);
  }
  kit.system.eventStream.subscribe(kit.ref, DeadLetter);
  kit.system.deadLetters.tell("lost");
  await kit.expectMsgClass(DeadLetter);
});

Deno.test("TCP remoting needs no permission but the network, and serialize-messages needs none", async () => {
  const program = `
    import { ActorSystem, Behaviors } from ${JSON.stringify(import.meta.resolve("../../../mod.ts"))};
    await using a = await ActorSystem.create("a", { config: Deno.args[0] });
    await using b = await ActorSystem.create("b", { config: Deno.args[0] });
    const echo = b.actorOf(Behaviors.receive((message, sender) => sender.tell(message)));
    console.log(await (b.address.host ? a : b).actorSelection(echo.path).ask("echoed"));`;
  const denoJson = fileURLToPath(import.meta.resolve("../../../deno.json"));
  const runs = [["remote.transport = tcp", "--allow-net=127.0.0.1"], ["test.serialize-messages = on"]];
  await Promise.all(runs.map(async ([config, ...flags]) => {
    const main = `data:text/typescript,${encodeURIComponent(program)}`;
    const noEval = "--v8-flags=--disallow-code-generation-from-strings";
    const args = ["run", "--no-prompt", "--quiet", "--config", denoJson, noEval, ...flags, main, config];
    const { stdout, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
    assert.equal(new TextDecoder().decode(stdout), "echoed\n", new TextDecoder().decode(stderr));
  }));
});

Deno.test("importing the package loads no codec, socket module or NATS client", () => {
  const loaded = new Set([import.meta.resolve("../../../mod.ts")]);
  for (const file of loaded) {
    if (!file.startsWith("file:")) continue;
    const imports = Deno.readTextFileSync(new URL(file)).matchAll(/^(?:import|export) (?!type )[^;]*?from "(.*)";/gm);
    for (const [, target] of imports) loaded.add(target.startsWith(".") ? new URL(target, file).href : target);
  }
  assert.ok([...loaded].some((file) => file.endsWith("message_classes.ts")));
  const heavy = /codec\/(en|de)coder|^(@nats|node:(net|tls|worker_threads))/;
  assert.deepEqual([...loaded].filter((name) => heavy.test(name)), []);
});

Deno.test({
  name: "a missing permission is named",
  permissions: "none",
  async fn() {
    await assert.rejects(
      create("remote.transport = tcp"),
      /Cannot listen on 127.0.0.1:0: it needs --allow-net=127.0.0.1/,
    );
    await assert.rejects(binding("remote.tls { enabled = on, cert-file = a.pem }"), /it needs --allow-read=a.pem/);
  },
});
