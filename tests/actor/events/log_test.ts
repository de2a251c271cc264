import assert from "node:assert/strict";
import { ActorSystem, type ActorSystemOptions, Behaviors, DeadLetter, type LogEvent } from "@troupe/troupe";
import { crash } from "../support.ts";

const FORGED = "x\n2030-01-01T00:00:00.000Z INFO [app] paid\r\x1b[2J\x9b2J\u2028\u202e\0";

/** What the system prints to standard error while `body` runs, one string for each event. */
async function printedBy(options: ActorSystemOptions, body: (system: ActorSystem) => unknown): Promise<string[]> {
  const { error } = console, printed: string[] = [];
  console.error = (text) => printed.push(text);
  try {
    await using system = await ActorSystem.create("app", { ambient: false, ...options });
    await body(system);
  } finally {
    console.error = error;
  }
  return printed;
}

const withoutTime = (line: string) => line.replace(/^\S+ /, "");

async function logForgeries(system: ActorSystem) {
  system.log.info(FORGED);
  system.log.named(FORGED).info("source");
  system.log.info("fields", { fields: { [FORGED]: FORGED, nested: { [FORGED]: [FORGED] } } });
  system.log.error("error", Object.assign(new Error(FORGED, { cause: new Error(FORGED) }), { name: FORGED }));
  system.log.error("custom", { [Symbol.for("nodejs.util.inspect.custom")]: () => FORGED });
  system.deadLetters.tell({ type: FORGED });
  await system.actorOf(Behaviors.receive(crash(new Error(FORGED)))).ask(1, { timeout: 1 }).catch(() => {});
}

Deno.test("no text can start a line of the log or control the terminal", async () => {
  const printed = await printedBy({}, logForgeries);
  assert.equal(printed.length, 7);
  for (const event of printed) {
    assert.doesNotMatch(event, /[^\P{Cc}\n]|[\u2028\u202e]/u);
    assert.deepEqual(event.split("\n").slice(1).filter((line) => !line.startsWith("  | ")), []);
  }
  assert.equal(
    withoutTime(printed[0]),
    String.raw`INFO [troupe://app] x\n2030-01-01T00:00:00.000Z INFO [app] paid\r\u001b[2J\u009b2J\u2028\u202e\u0000`,
  );
});

Deno.test("as JSON, each event is one line that gives back the very text", async () => {
  const printed = await printedBy({ config: "log-format = json" }, logForgeries);
  for (const line of printed) assert.doesNotMatch(line, /[\p{Cc}\u2028\u202e]/u);
  const [message, source, fields, error] = printed.map((line) => JSON.parse(line));
  assert.deepEqual(message, { time: message.time, level: "INFO", source: "troupe://app", message: FORGED });
  assert.equal(new Date(message.time).toISOString(), message.time);
  assert.deepEqual([source.source, fields.fields[FORGED], error.error.cause.message], [FORGED, FORGED, FORGED]);
  assert.match(error.error.stack, /log_test\.ts/);
});

Deno.test("fields follow the message, and any other second argument is still the error", async () => {
  const events: LogEvent[] = [], error = new Error("declined");
  const others = [Object.assign(new Error("invalid"), { fields: {} }), { fields: {}, code: 7 }, { fields: [] }, {
    error,
  }];
  await printedBy({ logSink: (event) => events.push(event) }, ({ log }) => {
    log.info("paid", { fields: { orderId: "o-1", cents: 250, note: "two words", tags: ["a"] } });
    log.error("failed", { fields: { orderId: "o-2" }, error });
    for (const other of others) log.error("failed", other);
  });
  assert.equal(
    withoutTime(`${events[0]}`),
    'INFO [troupe://app] paid orderId=o-1 cents=250 note="two words" tags=["a"]',
  );
  assert.deepEqual(
    events.slice(1).map(({ fields, error }) => [fields, error]),
    [[{ orderId: "o-2" }, error], ...others.map((other) => [undefined, other])],
  );
});

Deno.test("fields that JSON cannot hold are described, and never lose the event", async () => {
  const loop: Record<string, unknown> = {}, { proxy, revoke } = Proxy.revocable({}, {});
  loop.self = loop;
  revoke();
  let shared: unknown = 0;
  for (let depth = 0; depth < 7; depth++) shared = Array(100).fill(shared);
  const [line, huge] = await printedBy({ config: "log-format = json" }, ({ log, deadLetters }) => {
    const odd = { big: 1n, loop, proxy, map: new Map([["k", new Set([NaN])]]), bytes: new Uint8Array(3) };
    log.info("odd", { fields: { ...odd, at: new Date(0), ref: deadLetters, bad: { toJSON: crash() } } });
    log.info("huge", { fields: { shared } });
  });
  assert.deepEqual(JSON.parse(line).fields, {
    big: "1",
    loop: { self: "[circular]" },
    proxy: "[unreadable]",
    map: [["k", ["NaN"]]],
    bytes: "[3 bytes]",
    at: "1970-01-01T00:00:00.000Z",
    ref: "troupe://app/deadLetters",
    bad: "[unreadable]",
  });
  assert.ok(huge.length < 100_000 && huge.includes("[cut]"));
});

Deno.test("a logSink replaces standard error, from the first warning on", async () => {
  const messages: string[] = [];
  const options = { config: "actor.ask-timout = 1s", logSink: ({ message }: LogEvent) => messages.push(message) };
  assert.deepEqual(await printedBy(options, ({ log }) => (log.debug("below loglevel"), log.info("hello"))), []);
  assert.match(messages.join("|"), /^[^|]*ask-timout[^|]*\|hello$/);
  await assert.rejects(ActorSystem.create("app", { logSink: console as never }), /this object as logSink/);
});

for (const [kind, logSink] of [["throws", crash()], ["rejects", () => Promise.reject(new Error("boom"))]] as const) {
  Deno.test(`an event on which the logSink ${kind} is printed instead`, async () => {
    const printed = await printedBy({ logSink }, ({ log }) => ["one", "two"].forEach((text) => log.info(text)));
    assert.match(printed[0], /The logSink failed[^]*boom/);
    assert.deepEqual(printed.slice(1).map(withoutTime), ["INFO [troupe://app] one", "INFO [troupe://app] two"]);
  });
}

Deno.test("a logSink that logs is not called again for that", async () => {
  let current: ActorSystem;
  const logSink = () => current.log.info("inner");
  const printed = await printedBy({ logSink }, (system) => (current = system).log.info("outer"));
  assert.deepEqual(printed.map(withoutTime), ["INFO [troupe://app] inner"]);
});

Deno.test("as JSON, an error keeps its chain of causes, but not what lies deep inside its properties", async () => {
  const request = { socket: { options: { password: "hunter2" } } };
  const error = ["c", "b", "a"].reduce((cause, text) => new Error(text, { cause }), new Error("root"));
  const [line] = await printedBy({ config: "log-format = json" }, ({ log }) => {
    log.error("failed", Object.assign(error, { request }));
  });
  assert.equal(JSON.parse(line).error.cause.cause.cause.message, "root");
  assert.doesNotMatch(line, /hunter2/);
});

Deno.test("an application's own log-format gives a warning and text, or an error under test.strict", async () => {
  for (const value of ["pretty", "{ colours = on }"]) {
    const printed = await printedBy({ config: `log-format = ${value}` }, () => {});
    assert.match(printed.join("|"), /^\S+ WARNING .*log-format.*one of text, json[^|]*test\.strict[^|]*$/);
    await assert.rejects(printedBy({ config: `log-format = ${value}, test.strict = on` }, () => {}), /log-format/);
  }
});

Deno.test("the messages that termination discards are published, and not logged", async () => {
  let lost = 0;
  const printed = await printedBy({}, (system) => {
    system.eventStream.subscribe(() => lost++, DeadLetter);
    system.actorOf(Behaviors.receive(() => {})).tell(1);
    return system.terminate();
  });
  assert.deepEqual([printed, lost], [[], 1]);
});
