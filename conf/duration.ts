import { quoteSafely } from "./secrets.ts";

/** A length of time: milliseconds as a number, or text such as `"250ms"`, `"1.5s"` or `"30 seconds"`. */
export type Duration = number | string;

const NANOS_PER_MILLI = 1e6;
const UNITS: readonly (readonly [nanos: number, spellings: string])[] = [
  [1, "ns nano nanos nanosecond nanoseconds"],
  [1e3, "us micro micros microsecond microseconds"],
  [1e6, "ms milli millis millisecond milliseconds"],
  [1e9, "s second seconds"],
  [60e9, "m minute minutes"],
  [3600e9, "h hour hours"],
  [86400e9, "d day days"],
];
const NANOS_BY_UNIT = new Map(UNITS.flatMap(([nanos, names]) => names.split(" ").map((name) => [name, nanos])));
const QUANTITY = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)\s*([a-zA-Z]*)$/;

/** Splits `"1.5 s"` into its number and its unit, which may be empty. */
export function splitQuantity(text: string): [amount: string, unit: string] | undefined {
  const match = QUANTITY.exec(text.trim());
  return match ? [match[1], match[2]] : undefined;
}

/** The milliseconds that `text` spells, which may be negative, or `undefined` if it is not a duration. */
export function parseDuration(text: string): number | undefined {
  const [amount, unit] = splitQuantity(text) ?? [];
  const nanos = NANOS_BY_UNIT.get(unit || "ms");
  if (amount === undefined || nanos === undefined) return undefined;
  // Rounding to whole nanoseconds makes "1.1s" 1100 and not 1100.0000000000002.
  const millis = Math.round(Number(amount) * nanos) / NANOS_PER_MILLI;
  return Number.isFinite(millis) ? millis : undefined;
}

const MOST_REMEMBERED = 256;
const remembered = new Map<unknown, number>();

/** The milliseconds in `duration`. Refuses NaN, negatives and bad text, naming `what`; `Infinity` passes. */
export function toMillis(duration: Duration, what = "duration"): number {
  if (typeof duration === "number" && duration >= 0) return duration;
  return remembered.get(duration) ?? parseAndRemember(duration, what);
}

function parseAndRemember(duration: unknown, what: string): number {
  const isText = typeof duration === "string";
  const millis = isText ? parseDuration(duration) : duration;
  const refusal = `Cannot use ${isText ? quoteSafely(duration) : String(duration)} as ${what}`;
  if (typeof millis !== "number" || Number.isNaN(millis)) {
    throw new TypeError(
      `${refusal}: expected milliseconds, or a number and a unit (ns, us, ms, s, m, h, d) such as "250ms" or "30 seconds"`,
    );
  }
  if (millis < 0) throw new RangeError(`${refusal}: it is negative`);
  if (remembered.size >= MOST_REMEMBERED) remembered.clear();
  remembered.set(duration, millis);
  return millis;
}

/** Writes milliseconds as people read them (`250ms`, `1.5s`, `5m`), in a form that `toMillis` reads back. */
export function formatDuration(ms: number): string {
  if (!Number.isFinite(ms)) return String(ms);
  for (const [size, unit] of [[86_400_000, "d"], [3_600_000, "h"], [60_000, "m"]] as const) {
    if (ms !== 0 && ms % size === 0) return `${ms / size}${unit}`;
  }
  return Math.abs(ms) >= 1000 ? `${Number((ms / 1000).toFixed(3))}s` : `${Number(ms.toFixed(3))}ms`;
}
