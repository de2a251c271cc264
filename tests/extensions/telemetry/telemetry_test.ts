// What the SDK is given, with a recording one in this process. export_test.ts tries the real ones.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { context, ROOT_CONTEXT, trace } from "@opentelemetry/api";
import { type ActorRef, ActorSystem, Behaviors, recurringJob, Routers } from "@troupe/troupe";
import { DENO, ROOT, run } from "../../package/support.ts";
import { echo, inside, openKit, Puppet } from "../../actor/support.ts";

const ON = "extensions += Telemetry";
const TRACE = "a".repeat(32), REQUEST = { traceparent: `00-${TRACE}-${"1".repeat(16)}-01` };

function recordSpans() {
  const spans: { name: string; traceId: string }[] = [], store = new AsyncLocalStorage<typeof ROOT_CONTEXT>();
  context.setGlobalContextManager({
    active: () => store.getStore() ?? ROOT_CONTEXT,
    with: (active: typeof ROOT_CONTEXT, task: () => unknown) => store.run(active, task),
    disable() {},
  } as never);
  const startSpan = (name: string, _options: unknown, parent: typeof ROOT_CONTEXT) => {
    const id = `${spans.length + 1}`, traceId = trace.getSpanContext(parent)?.traceId ?? id.padStart(32, "0");
    spans.push({ name, traceId });
    return trace.wrapSpanContext({ traceId, spanId: id.padStart(16, "0"), traceFlags: 1 });
  };
  trace.setGlobalTracerProvider({ getTracer: () => ({ startSpan }) } as never);
  const inRequest = () => spans.filter(({ traceId }) => traceId === TRACE).map(({ name }) => name);
  return { spans, inRequest, [Symbol.dispose]: () => (context.disable(), trace.disable()) };
}

Deno.test("a trace follows a message through a router, a stash and a single timer", async () => {
  using recorded = recordSpans();
  await using kit = await openKit(ON);
  const worker = () =>
    Behaviors.setup<{ type: string }>((context) => {
      let isOpen = false;
      return Behaviors.receive(({ type }) => {
        if (type === "open") (isOpen = true, context.unstashAll());
        else if (!isOpen) context.stash();
        else if (type === "work") context.timers.startSingleTimer(1, { type: "later" }, 5);
        else kit.ref.tell("done");
      });
    });
  const pool = kit.actorOf(Routers.pool(worker, { size: 1 }));
  kit.system.monitoring.withIncomingHeaders(REQUEST, () => pool.tell({ type: "work" }));
  pool.tell({ type: "open" });
  await kit.expectMsg("done");
  assert.deepEqual(recorded.inRequest(), ["Pool work", "worker work", "worker work", "worker later"]);
});

Deno.test("each tick of a repeating timer, and each run of a job, is a trace of its own", async () => {
  using recorded = recordSpans();
  await using kit = await openKit(`${ON}, actor.propagate-context = on`);
  const ticker = kit.actorOf(
    class Ticker extends Puppet {
      override other() {}
    },
  );
  await kit.system.monitoring.withIncomingHeaders(REQUEST, () => {
    kit.system.scheduler.schedule(10, 10, ticker, "tick");
    kit.actorOf(recurringJob(() => {}, { interval: 10 }));
    return inside(ticker, ({ context }) => context.timers.startPeriodicTimer(1, "tick", 10));
  });
  await kit.clock.advance(35);
  assert.deepEqual(recorded.inRequest(), ["Ticker function"]);
  assert.equal(new Set(recorded.spans.map(({ traceId }) => traceId)).size, 1 + 3 * 3);
});

Deno.test("with start-traces off, only messages of a trace get spans", async () => {
  using recorded = recordSpans();
  await using kit = await openKit(`${ON}, actor.telemetry.start-traces = off`);
  const { monitoring } = kit.system, ref = kit.actorOf(echo);
  const work = () => monitoring.trace({ name: "lookup" }, () => ref.ask(1));
  await work();
  await monitoring.withIncomingHeaders(REQUEST, work);
  assert.deepEqual(recorded.spans.map(({ name }) => name), ["lookup", "Behavior number"]);
});

Deno.test("a span is named by a message's type only while that looks like a name in code", async () => {
  using recorded = recordSpans();
  await using kit = await openKit(ON);
  const ref: ActorRef = kit.actorOf(echo);
  const types = ["cart.add-item", "ann@example.com", "4111111111111111", "two words"];
  for (const message of [...types.map((type) => ({ type })), "text", new Date()]) await ref.ask(message);
  assert.deepEqual(
    recorded.spans.map(({ name }) => name.replace("Behavior ", "")),
    ["cart.add-item", "Object", "Object", "Object", "string", "Date"],
  );
  for (let index = 0; index < 200; index++) await ref.ask({ type: `id${index}` });
  assert.equal(new Set(recorded.spans.map(({ name }) => name)).size, 101);
});

Deno.test("trace headers pass through, and malformed ones name no trace", async () => {
  using _ = recordSpans();
  await using kit = await openKit(ON);
  const { monitoring } = kit.system, { traceparent } = REQUEST;
  const through = (headers: unknown) =>
    monitoring.withIncomingHeaders(REQUEST, () => {
      return monitoring.withIncomingHeaders(headers as never, () => monitoring.outgoingHeaders());
    });
  assert.deepEqual(through({ traceparent, tracestate: "a=1", baggage: "user=ann" }), {
    traceparent,
    tracestate: "a=1",
  });
  assert.deepEqual(through({ traceparent: `01${traceparent.slice(2)}-more` }), REQUEST);
  const malformed = [`${traceparent}-more`, `ff${traceparent.slice(2)}`, traceparent.replaceAll("a", "0"), "\n", 7];
  for (const bad of malformed) assert.equal(through({ traceparent: bad }), undefined, `${bad}`);
});

Deno.test("Telemetry says when it has no SDK, or one that it cannot use", async () => {
  const logged: string[] = [];
  const logSink = ({ level, message }: { level: string; message: string }) => logged.push(`${level} ${message}`);
  const start = async () =>
    await (await ActorSystem.create("app", { ambient: false, config: ON, logSink })).terminate();
  await start();
  {
    using _ = recordSpans();
    await start();
    context.disable();
    await start();
  }
  assert.match(logged.join("\n"), /^INFO Telemetry exports nothing .*\nWARNING Telemetry cannot follow traces.*$/);
});

Deno.test("the OpenTelemetry API is loaded only when Telemetry starts", async () => {
  const program = `
    import { registerHooks } from "node:module";
    let isLoaded = false;
    registerHooks({ resolve: (name, context, next) => (isLoaded ||= name.includes("opentelemetry"), next(name, context)) });
    const [{ ActorSystem }, { Telemetry }] = [await import("./mod.ts"), await import("./extensions/mod.ts")];
    await using system = await ActorSystem.create("app", { ambient: false, config: "loglevel = OFF" });
    const before = isLoaded;
    await Telemetry.ready(system);
    console.log(before, isLoaded);`;
  assert.equal(await run(ROOT, [DENO, "eval", program]), "false true\n");
});
