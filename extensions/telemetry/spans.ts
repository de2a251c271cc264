import { types } from "node:util";
import {
  type Context,
  context,
  type Span,
  SpanKind,
  type SpanOptions,
  SpanStatusCode,
  trace,
} from "@opentelemetry/api";
import type { TracedOperation } from "../../actor/events/monitoring.ts";

/** A `type` that looks like a name in code. Any other may be data, which must not be exported. */
const PLAIN_TAG = /^[a-z][a-z\d]{0,31}(?:[-_.:/][a-z][a-z\d]{0,31}){0,4}$/i;

/** Bounds the number of span names, should a `type` hold data all the same. */
const MOST_TYPES_PER_CLASS = 100;

/** The name of a value's class, or of its primitive type. */
function classOf(value: unknown): string {
  if (typeof value !== "object" || value === null) return typeof value;
  return Object.getPrototypeOf(value)?.constructor?.name || "Object";
}

function typeOf(message: unknown): string {
  try {
    const tag = typeof message === "object" && Object.getOwnPropertyDescriptor(message, "type")?.value;
    return typeof tag === "string" && PLAIN_TAG.test(tag) ? tag : classOf(message);
  } catch {
    return "Object"; // A revoked proxy.
  }
}

/** Makes one system's spans. */
export class Spans {
  readonly #tracer = trace.getTracer("troupe");
  readonly #systemName: string;
  readonly #startsTraces: boolean;
  readonly #typesByClass = new Map<string, Set<string>>();

  constructor(systemName: string, startsTraces: boolean) {
    this.#systemName = systemName;
    this.#startsTraces = startsTraces;
  }

  /** Runs a handler in a span under `parent`, and calls `onEnd` once it has settled. */
  handle(actorClass: string, message: unknown, parent: Context, run: () => unknown, onEnd: () => void): void {
    const type = this.#boundedType(actorClass, typeOf(message));
    const attributes = {
      "troupe.system": this.#systemName,
      "troupe.actor.class": actorClass,
      "troupe.message.type": type,
    };
    this.#inSpan(`${actorClass} ${type}`, { kind: SpanKind.CONSUMER, attributes }, parent, run, onEnd);
  }

  operation({ name, kind, attributes = {} }: TracedOperation, run: () => unknown): void {
    const options = { kind: kind === "client" ? SpanKind.CLIENT : SpanKind.INTERNAL, attributes: defined(attributes) };
    this.#inSpan(name, options, context.active(), run);
  }

  #inSpan(name: string, options: SpanOptions, parent: Context, run: () => unknown, onEnd?: () => void): void {
    const isWanted = this.#startsTraces || trace.getSpan(parent) !== undefined;
    const span = isWanted ? this.#tracer.startSpan(name, options, parent) : undefined;
    const end = (): void => {
      span?.end();
      onEnd?.();
    };
    const fail = (error: unknown): void => {
      if (span !== undefined) markFailed(span, error);
      end();
    };
    let result: unknown;
    try {
      result = context.with(span === undefined ? parent : trace.setSpan(parent, span), run);
    } catch (error) {
      return fail(error); // The system passes the error on, whatever an observer does with it.
    }
    if (types.isPromise(result)) result.then(end, fail);
    else end();
  }

  #boundedType(actorClass: string, type: string): string {
    let seen = this.#typesByClass.get(actorClass);
    if (seen === undefined) this.#typesByClass.set(actorClass, seen = new Set());
    if (seen.size < MOST_TYPES_PER_CLASS) seen.add(type);
    return seen.has(type) ? type : "other";
  }
}

/** Only the error's class is exported: its text and stack often quote the message. */
function markFailed(span: Span, error: unknown): void {
  span.setStatus({ code: SpanStatusCode.ERROR });
  try {
    span.setAttribute("error.type", classOf(error));
  } catch {
    // A revoked proxy has no class.
  }
}

/** `attributes` without those that are undefined, which not every SDK accepts. */
export function defined<T>(attributes: Readonly<Record<string, T | undefined>>): Record<string, T> {
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined)) as Record<string, T>;
}
