import assert from "node:assert/strict";
import { formatDuration, toMillis } from "../../conf/duration.ts";

Deno.test("toMillis reads numbers and text, the second time too", () => {
  const durations = [0, 250, Infinity, "250", "30 seconds", "30 seconds", "1.1s"];
  assert.deepEqual(durations.map((duration) => toMillis(duration)), [0, 250, Infinity, 250, 30_000, 30_000, 1100]);
});

Deno.test("toMillis refuses NaN, negatives and bad text, naming what it was for", () => {
  for (const bad of [NaN, -1, "-1s", "-1s", "", "soon", "1,5s", "5 sec", undefined, null]) {
    assert.throws(() => toMillis(bad as string, "the timeout"), /^\w+: Cannot use .* as the timeout: /, `${bad}`);
  }
});

Deno.test("formatDuration writes what toMillis reads back", () => {
  const millis = [0, 0.5, 250, 1500, 90_000, 300_000, 7_200_000, 86_400_000];
  assert.deepEqual(millis.map(formatDuration), ["0ms", "0.5ms", "250ms", "1.5s", "90s", "5m", "2h", "1d"]);
  assert.deepEqual(millis.map((ms) => toMillis(formatDuration(ms))), millis);
});
