import { type Attributes, type Meter, type MeterProvider, metrics, type ObservableResult } from "@opentelemetry/api";
import type { Metric, ObservedActor } from "../../actor/events/monitoring.ts";
import { defined } from "./spans.ts";

/** In seconds. The SDKs' own buckets are for milliseconds, and would put nearly every handler in the first. */
const TIME_BUCKETS = [1e-5, 5e-5, 1e-4, 5e-4, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** A metric that is read when the SDK collects. */
interface Observed {
  readonly metric: Metric;
  /** Its present values. Undefined once the metric has been cancelled. */
  read: () => (readonly [value: number, attributes: Attributes])[] | undefined;
}

interface ClassFigures {
  live: number;
  depth: number;
  deepest: number;
}

const ACTOR_GAUGES: readonly (readonly [keyof ClassFigures, string, string, string])[] = [
  ["live", "troupe.actors.live", "{actor}", "Actors that have not stopped"],
  ["depth", "troupe.mailbox.depth", "{message}", "Messages that wait in all the mailboxes of a class"],
  ["deepest", "troupe.mailbox.max_depth", "{message}", "Messages that wait in the fullest mailbox of a class"],
];

function createInstruments(meter: Meter) {
  const time = (name: string, description: string) =>
    meter.createHistogram(name, { unit: "s", description, advice: { explicitBucketBoundaries: TIME_BUCKETS } });
  const count = (name: string, unit: string, description: string) => meter.createCounter(name, { unit, description });
  return {
    meter,
    wait: time("troupe.mailbox.wait", "The time from sending a message to the start of its handler"),
    duration: time("troupe.handler.duration", "The time that a handler takes, until its promise settles"),
    failures: count("troupe.actor.failures", "{failure}", "Failures of actors, by what the supervisor decided"),
    restarts: count("troupe.actor.restarts", "{restart}", "Failures after which the actor was restarted"),
    deadLetters: count("troupe.dead_letters", "{message}", "Messages that could not be delivered"),
  };
}

/** Reports one system's metrics, by actor class. */
export class Metrics {
  readonly #common: Attributes;
  readonly #attributesByClass = new Map<string, Attributes>();
  readonly #observed = new Set<Observed>();
  #provider: MeterProvider = metrics.getMeterProvider();
  #instruments = createInstruments(this.#provider.getMeter("troupe"));
  /** One count of the actors serves all the gauges of one collection. */
  #census: Map<string, ClassFigures> | undefined;

  constructor(systemName: string, actors: () => ObservedActor[]) {
    this.#common = { "troupe.system": systemName };
    for (const [figure, name, unit, description] of ACTOR_GAUGES) {
      this.#observe({
        metric: { name, kind: "gauge", unit, description },
        read: () => [...this.#count(actors)].map(([actorClass, figures]) => [figures[figure], this.#of(actorClass)]),
      });
    }
  }

  /** The times are in milliseconds. */
  handled(actorClass: string, waited: number, took: number): void {
    const { wait, duration } = this.#current(), attributes = this.#of(actorClass);
    wait.record(waited / 1000, attributes);
    duration.record(took / 1000, attributes);
  }

  failed(actorClass: string, directive: string): void {
    const { failures, restarts } = this.#current();
    failures.add(1, { ...this.#of(actorClass), "troupe.directive": directive });
    if (directive === "restart") restarts.add(1, this.#of(actorClass));
  }

  deadLetter(actorClass: string): void {
    this.#current().deadLetters.add(1, this.#of(actorClass));
  }

  add(metric: Metric, read: () => number | undefined): void {
    const attributes = { ...this.#common, ...defined(metric.attributes ?? {}) };
    this.#observe({
      metric,
      read() {
        const value = read();
        if (value === undefined) return undefined;
        return Number.isFinite(value) ? [[value, attributes]] : [];
      },
    });
  }

  /** Leaves each metric's last values for one more collection, since an SDK exports again as the process ends. */
  close(): void {
    this.#census = undefined;
    for (const observed of this.#observed) {
      const last = observed.read();
      observed.read = () => {
        observed.read = () => undefined;
        return last;
      };
    }
  }

  /** Unlike a tracer, a meter does not follow an SDK that is registered later. */
  #current(): ReturnType<typeof createInstruments> {
    const provider = metrics.getMeterProvider();
    if (provider !== this.#provider) {
      this.#provider = provider;
      this.#instruments = createInstruments(provider.getMeter("troupe"));
      for (const observed of this.#observed) this.#observe(observed);
    }
    return this.#instruments;
  }

  #observe(observed: Observed): void {
    const { name, kind, unit, description } = observed.metric, { meter } = this.#instruments;
    const instrument = kind === "counter"
      ? meter.createObservableCounter(name, { unit, description })
      : meter.createObservableGauge(name, { unit, description });
    const report = (result: ObservableResult): void => {
      const values = observed.read();
      for (const [value, attributes] of values ?? []) result.observe(value, attributes);
      if (values !== undefined) return;
      this.#observed.delete(observed);
      // Not while the SDK is going through its callbacks.
      queueMicrotask(() => instrument.removeCallback(report));
    };
    instrument.addCallback(report);
    this.#observed.add(observed);
  }

  /** A class whose last actor has stopped reports zero, or its gauges would keep their last value. */
  #count(actors: () => ObservedActor[]): Map<string, ClassFigures> {
    if (this.#census !== undefined) return this.#census;
    const none = (): ClassFigures => ({ live: 0, depth: 0, deepest: 0 });
    const census = new Map([...this.#attributesByClass.keys()].map((actorClass) => [actorClass, none()]));
    for (const { actorClass, mailboxSize } of actors()) {
      let figures = census.get(actorClass);
      if (figures === undefined) census.set(actorClass, figures = none());
      figures.live++;
      figures.depth += mailboxSize;
      figures.deepest = Math.max(figures.deepest, mailboxSize);
    }
    queueMicrotask(() => this.#census = undefined);
    return this.#census = census;
  }

  #of(actorClass: string): Attributes {
    let attributes = this.#attributesByClass.get(actorClass);
    if (attributes === undefined) {
      this.#attributesByClass.set(actorClass, attributes = { ...this.#common, "troupe.actor.class": actorClass });
    }
    return attributes;
  }
}
