import { isThenable } from "../util/thenable.ts";
import { LogEvent } from "./logger.ts";

/** Wraps a user's `logSink`. An event that it fails on, or logs itself, goes to `fallback`, so that none is lost. */
export function guardSink(
  sink: (event: LogEvent) => unknown,
  fallback: (event: LogEvent) => void,
  onError: (error: unknown) => void,
): (event: LogEvent) => void {
  if (typeof sink !== "function") {
    throw new TypeError(`Cannot use this ${typeof sink} as logSink: pass a function, such as (event) => { … }`);
  }
  let isInSink = false, hasFailed = false;
  const recover = (event: LogEvent, error: unknown): void => {
    onError(error);
    const text = "The logSink failed. Each event that it fails on is printed here";
    if (!hasFailed) fallback(new LogEvent("ERROR", "logSink", text, error, event.time));
    hasFailed = true;
    fallback(event);
  };
  return (event) => {
    if (isInSink) return fallback(event);
    isInSink = true;
    try {
      const result = sink(event);
      if (isThenable(result)) result.then(undefined, (error) => recover(event, error));
    } catch (error) {
      recover(event, error);
    } finally {
      isInSink = false;
    }
  };
}
