import assert from "node:assert/strict";

async function runDemo(env: Record<string, string>): Promise<string> {
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["task", "--quiet", "demo"],
    cwd: new URL("../..", import.meta.url),
    env: { NO_COLOR: "1", TROUPE_PROFILE: "", TROUPE_CONFIG_FILE: "", ...env },
  }).output();
  assert.equal(code, 0, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

Deno.test("the demo loads both extension lists, survives its crashes and adds up", async () => {
  const output = await runDemo({ CI: "false" });
  assert.match(output, /DatabasePool +library-extensions +examples\/demo\/reference\.conf:3/);
  assert.match(output, /Counter +extensions +conf\/application\.conf:4/);
  assert.match(output, /demo\.environment = development +conf\/application\.conf:\d/);
  assert.match(output, /40 crashes, .*supervisor: restart/);
  assert.match(output, /4988 rows \+ 12 rejected = 5000 of 5000 orders: it adds up/);
});

Deno.test("with CI=true the demo applies conf/ci.conf", async () => {
  const output = await runDemo({ CI: "true" });
  assert.match(output, /demo\.environment = ci +conf\/ci\.conf:\d/);
  assert.match(output, /998 rows \+ 2 rejected = 1000 of 1000 orders: it adds up/);
});
