import assert from "node:assert/strict";

const PRINTS = {
  batch: /completed: 498 billed, 2 failed/,
  circuit_breaker: /request 3: 101 \(stale, breaker open\)/,
  database: /move 70: done\nmove 70: DatabaseError/,
  fsm: /^one two three\nfour\n$/,
  recurring_job: /^check 1: healthy\n/,
  routers: /not 1\nto 2\nbe 2/,
};

for (const [name, expected] of Object.entries(PRINTS)) {
  Deno.test(`examples/${name}.ts runs and exits by itself`, async () => {
    const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "-P", `examples/${name}.ts`],
      cwd: new URL("../../..", import.meta.url),
      env: { NO_COLOR: "1" },
    }).output();
    assert.equal(code, 0, new TextDecoder().decode(stderr));
    assert.match(new TextDecoder().decode(stdout), expected);
  });
}
