import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";

Deno.test("what Deno's runner prints", async (t) => {
  const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["test", "--no-check", "--no-prompt", "--config", path("../../deno.json"), path("fixtures/runner_cases.ts")],
    env: { NO_COLOR: "1" },
  }).output();
  const output = new TextDecoder().decode(stdout);
  const report = (name: string) => output.split(/^(?=.* => )/m).find((part) => part.startsWith(`${name} =>`)) ?? output;

  await t.step("a kit needs no permission", () => assert.match(output, /needs no permission \.\.\. ok/));
  await t.step("a failure quotes the test's line", () => {
    assert.match(
      report("wrong message"),
      /error: AssertionError: expectMsg[^]*await kit\.expectMsg\(\{ count: 2 \}\);/,
    );
  });
  await t.step("the test's own error is visible beside the failed close", () => {
    assert.match(report("own error and a forgotten await"), /RangeError: the test's own error[^]*A forgotten await/);
  });
  await t.step("the sanitizers catch a kit that is left open", () => assert.match(report("leaky control"), /Leaks/));
});
