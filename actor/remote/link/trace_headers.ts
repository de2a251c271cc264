/** The frame must fit in the smallest remote.max-frame-size. */
const LONGEST_TEXT = 1000;

/** The payload of a `headers` frame. Headers that are too long are cut down to the one that names the trace. */
export function writeHeaders(headers: Record<string, string> | undefined): string | undefined {
  if (headers === undefined) return undefined;
  const fits = (text: string): boolean => text.length <= LONGEST_TEXT && /^[ -~]*$/.test(text);
  return [JSON.stringify(headers), JSON.stringify({ traceparent: headers.traceparent })].find(fits);
}

/** Throws for text that is not JSON, and leaves out values that are not strings. */
export function readHeaders(text: string): Record<string, string> {
  const entries = Object.entries(Object(JSON.parse(text)));
  return Object.fromEntries(entries.filter((entry): entry is [string, string] => typeof entry[1] === "string"));
}
