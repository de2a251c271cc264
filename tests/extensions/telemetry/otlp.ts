// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";

const SECRET = "4111-secret-card";

const attributesOf = (owner: any): Record<string, unknown> =>
  Object.fromEntries((owner.attributes ?? []).map(({ key, value }: any) => [key, Object.values(value)[0]]));

/** Takes traces and metrics as OTLP over HTTP, in JSON. */
class Receiver implements AsyncDisposable {
  readonly spans: any[] = [];
  readonly points: any[] = [];
  text = "";
  #onExport = () => {};
  readonly #server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const text = await request.text();
    if (!request.url.endsWith("/v1/logs")) this.#take(text);
    return Response.json({});
  });
  readonly url = `http://127.0.0.1:${this.#server.addr.port}`;

  #take(text: string) {
    this.text += text;
    const { resourceSpans = [], resourceMetrics = [] } = JSON.parse(text);
    for (const span of resourceSpans.flatMap((one: any) => one.scopeSpans).flatMap((one: any) => one.spans)) {
      this.spans.push({ ...span, attributes: attributesOf(span) });
    }
    for (const metric of resourceMetrics.flatMap((one: any) => one.scopeMetrics).flatMap((one: any) => one.metrics)) {
      for (const point of (metric.gauge ?? metric.sum ?? metric.histogram).dataPoints) {
        const value = Number(point.asDouble ?? point.asInt ?? point.count);
        this.points.push({ ...point, name: metric.name, value, attributes: attributesOf(point) });
      }
    }
    this.#onExport();
  }

  /** The latest point of a metric that has these attributes. */
  latest(name: string, attributes: Record<string, string> = {}) {
    const matches = (point: any) => Object.entries(attributes).every(([key, value]) => point.attributes[key] === value);
    return this.points.findLast((point) => point.name === name && matches(point));
  }

  /** Resolves at the first export after which `isMet` holds. */
  until(isMet: () => boolean): Promise<void> {
    return new Promise((resolve) => (this.#onExport = () => void (isMet() && resolve()))());
  }

  [Symbol.asyncDispose]() {
    return this.#server.shutdown();
  }
}

/** Runs a program of `fixtures/`, sends it two requests, and checks all that it exports. */
export async function checkExports(
  [program, ...args]: string[],
  { env = {}, cwd, hasDatabase = true }: { env?: Record<string, string>; cwd?: string; hasDatabase?: boolean },
): Promise<void> {
  await using receiver = new Receiver();
  await using child = new Deno.Command(program, {
    args,
    cwd,
    env: {
      NO_COLOR: "1",
      OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
      OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
      OTEL_METRIC_EXPORT_INTERVAL: "200",
      OTEL_METRIC_EXPORT_TIMEOUT: "200",
      OTEL_LOGS_EXPORTER: "none",
      OTEL_METRICS_EXPORTER: "otlp",
      OTEL_NODE_RESOURCE_DETECTORS: "none",
      ...env,
    },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
    signal: AbortSignal.timeout(60_000),
  }).spawn();
  const log = new Response(child.stderr).text();
  const lines = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  const port = parseInt((await lines.read()).value ?? assert.fail(await log));
  await lines.cancel();

  const traceIds = ["a", "b"].map((digit) => digit.repeat(32));
  for (const traceId of traceIds) {
    const headers = { traceparent: `00-${traceId}-${"1".repeat(16)}-01`, tracestate: "vendor=7" };
    assert.equal(await (await fetch(`http://127.0.0.1:${port}/`, { headers })).text(), "stored");
  }
  const of = (actorClass: string) => ({ "troupe.actor.class": actorClass });
  const valueOf = (name: string, attributes = {}) => receiver.latest(name, attributes)?.value;
  const hasAll = () =>
    valueOf("troupe.handler.duration", of("Store")) === 3 && valueOf("troupe.actors.live", of("Sink"));
  const seen = receiver.points.length;
  await Promise.race([receiver.until(() => receiver.points.length > seen && hasAll()), child.status]);
  assert.deepEqual(
    ["troupe.actors.live", "troupe.mailbox.depth", "troupe.mailbox.max_depth"].map((name) => valueOf(name, of("Slow"))),
    [2, 4, 3],
  );
  if (hasDatabase) {
    assert.equal(valueOf("db.client.connection.count", { "db.client.connection.state": "used" }), 0);
  }
  await child.stdin.close();
  assert.equal((await child.status).code, 0, await log);

  const events = (await log).split("\n").filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
  for (const traceId of traceIds) {
    const spans = receiver.spans.filter((span) => span.traceId === traceId), chain = [];
    for (let id = "1".repeat(16), span; (span = spans.find((one) => one.parentSpanId === id)); id = span.spanId) {
      chain.push(span);
    }
    assert.deepEqual(chain.map(({ name }) => name), [
      "GET",
      "Front pay",
      "Store save",
      ...hasDatabase ? ["SELECT"] : [],
    ]);
    assert.equal(spans.length, chain.length);
    assert.deepEqual(chain[2].attributes, { ...of("Store"), "troupe.system": "back", "troupe.message.type": "save" });
    assert.equal(chain[2].traceState ?? "", chain[0].traceState ?? "");
    assert.deepEqual(
      events.filter((event) => event.trace_id === traceId).map(({ message, span_id }) => [message, span_id]),
      [["stored", chain[2].spanId]],
    );
  }
  const crash = receiver.spans.find(({ name }) => name === "Front crash");
  assert.deepEqual([crash.status.code, crash.attributes["error.type"]], [2, "RangeError"]);
  assert.equal(valueOf("troupe.actor.restarts", of("Front")), 1);
  assert.equal(valueOf("troupe.dead_letters", of("Stopped")), 1);
  assert.equal(valueOf("troupe.mailbox.wait", of("Slow")), 6);
  assert.ok(receiver.latest("troupe.mailbox.wait", of("Slow")).explicitBounds.includes(0.001));
  // Deno does not read gauges again as it exits.
  if (!("OTEL_DENO" in env)) assert.equal(valueOf("troupe.actors.live", of("Slow")), 0);
  assert.ok(valueOf("troupe.remote.messages.sent", { "troupe.system": "front" }) >= 3);
  assert.ok(!receiver.text.includes(SECRET), "no message contents, error text or actor name is exported");
  assert.ok(!receiver.text.includes("/user/"), "no path is exported");
}
