import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";

async function outputOf(fixture: string, ...flags: string[]) {
  const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: [
      "test",
      "--no-check",
      "--no-prompt",
      ...flags,
      "--config",
      path("../../deno.json"),
      path(`fixtures/${fixture}`),
    ],
    env: { NO_COLOR: "1" },
  }).output();
  return new TextDecoder().decode(stdout);
}

Deno.test("an exploration that is not awaited fails its file, and names its line", async () => {
  assert.match(await outputOf("forgotten_explore.ts"), /A forgotten await: explore[^]*forgotten_explore\.ts:5/);
});

Deno.test("mistakes that no close reports still fail the file", async (t) => {
  const reasons = {
    "control": /^ok \| 1 passed/m,
    "with a forgotten await": /A forgotten await: expectMsg\("booked"\)[^]*sold out[^]*^FAILED/m,
    "with an assertion": /crashed: the total is wrong[^]*^FAILED/m,
    "with a history": /never closed[^]*^FAILED/m,
    "a helper": /expectMsg\("late"\)[^]*^FAILED/m,
    "during an ask": /SystemTerminatedError[^]*^FAILED/m,
    "during a sleep": /SystemTerminatedError[^]*^FAILED/m,
    "during the system": /expectMsg\("late"\)[^]*^FAILED/m,
    "a task": /the task is wrong[^]*^FAILED/m,
  };
  for (const [name, reason] of Object.entries(reasons)) {
    await t.step(name, async () => assert.match(await outputOf("unreported.ts", "--filter", name), reason));
  }
});

Deno.test("what Deno's runner prints", async (t) => {
  const output = await outputOf("runner_cases.ts");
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
  await t.step("a warning about the config is printed once, although the log is captured", () => {
    for (const warning of [/WARNING.*Did you mean test\.timefactor/g, /WARNING.*--allow-read=conf/g]) {
      assert.equal(output.match(warning)?.length, 1, output);
    }
  });
  await t.step("the sanitizers catch a kit that is left open", () => assert.match(report("leaky control"), /Leaks/));
});
