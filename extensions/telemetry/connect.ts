import { type Context, context, createContextKey } from "@opentelemetry/api";
import { ActorCrashed, type ActorSystemBase, DeadLetter, type Logger } from "../../actor/mod.ts";
import { Metrics } from "./metrics.ts";
import { Spans } from "./spans.ts";
import { traceHeaders, withTraceHeaders } from "./trace_headers.ts";

/** What travels with a message from its sender to its handler. */
interface Note {
  readonly parent: Context;
  readonly queuedAt: number;
}

/** Without an SDK the API does nothing, in silence. It does the same for an SDK that uses an older API than this. */
function reportMissingSdk(log: Logger): void {
  const key = createContextKey("troupe.probe");
  if (context.with(context.active().setValue(key, true), () => context.active().getValue(key)) === true) return;
  const registered = Reflect.get(globalThis, Symbol.for("opentelemetry.js.api.1"));
  if (registered?.trace === undefined && registered?.metrics === undefined) {
    log.info("Telemetry exports nothing until there is an SDK: run Deno with OTEL_DENO=true, or start the Node SDK");
  } else {
    log.warning(
      `Telemetry cannot follow traces: the SDK has registered no context manager, or its @opentelemetry/api ` +
        `(${registered.version}) is older than the one that Troupe loads. Install one copy of that package`,
    );
  }
}

/** Starts to report `system` to OpenTelemetry. Returns the function that stops it. */
export function connect(system: ActorSystemBase): () => void {
  const { monitoring, scheduler, eventStream } = system;
  const spans = new Spans(system.name, system.config.getBoolean("actor.telemetry.start-traces"));
  const metrics = new Metrics(system.name, () => monitoring.actors());
  reportMissingSdk(system.log);
  const observation = monitoring.observe<Note>({
    messageQueued: () => ({ parent: context.active(), queuedAt: scheduler.now() }),
    aroundMessage({ actorClass, message }, { parent, queuedAt }, run) {
      const startedAt = scheduler.now();
      spans.handle(actorClass, message, parent, run, () => {
        metrics.handled(actorClass, startedAt - queuedAt, scheduler.now() - startedAt);
      });
    },
    aroundOperation: (operation, run) => spans.operation(operation, run),
    metricAdded: (metric, read) => metrics.add(metric, read),
    outgoingHeaders: traceHeaders,
    withIncomingHeaders: withTraceHeaders,
  });
  const onCrash = ({ actor, directive }: ActorCrashed): void => {
    metrics.failed(monitoring.actorClassOf(actor) ?? "unknown", directive);
  };
  const onDeadLetter = ({ recipient }: DeadLetter): void => {
    metrics.deadLetter(monitoring.actorClassOf(recipient) ?? "unknown");
  };
  eventStream.subscribe(onCrash, ActorCrashed);
  eventStream.subscribe(onDeadLetter, DeadLetter);
  return () => {
    observation.cancel();
    eventStream.unsubscribe(onCrash);
    eventStream.unsubscribe(onDeadLetter);
    metrics.close();
  };
}
