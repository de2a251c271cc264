// W3C Trace Context. The SDK's propagator is not used: it may be another format, or send baggage, which is user data.
import { context, createTraceState, isSpanContextValid, type SpanContext, trace } from "@opentelemetry/api";

/** Versions after 00 may add fields at the end. */
const TRACEPARENT = /^(?!ff)([\da-f]{2})-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(-|$)/;

/** The headers that name the active span, if there is one. */
export function traceHeaders(): Record<string, string> | undefined {
  const span = trace.getSpanContext(context.active());
  if (span === undefined || !isSpanContextValid(span)) return undefined;
  const traceparent = `00-${span.traceId}-${span.spanId}-${(span.traceFlags & 0xff).toString(16).padStart(2, "0")}`;
  const tracestate = span.traceState?.serialize();
  return tracestate ? { traceparent, tracestate } : { traceparent };
}

/** Calls `run` with the span that `headers` name as the active one, or with none. */
export function withTraceHeaders(headers: Readonly<Record<string, unknown>>, run: () => unknown): unknown {
  const parent = parse(headers), active = context.active();
  return context.with(parent === undefined ? trace.deleteSpan(active) : trace.setSpanContext(active, parent), run);
}

function parse({ traceparent, tracestate }: Readonly<Record<string, unknown>>): SpanContext | undefined {
  const match = typeof traceparent === "string" ? TRACEPARENT.exec(traceparent) : null;
  if (match === null) return undefined;
  const [, version, traceId, spanId, flags, more] = match;
  const traceState = typeof tracestate === "string" ? createTraceState(tracestate) : undefined;
  const span = { traceId, spanId, traceFlags: parseInt(flags, 16), isRemote: true, traceState };
  return isSpanContextValid(span) && !(version === "00" && more !== "") ? span : undefined;
}
