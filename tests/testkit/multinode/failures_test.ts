import assert from "node:assert/strict";
import { reportOf } from "./fixtures/failing_specs.ts";

/** A busy machine must not cut short the time in which the other nodes tell what they saw. */
const PATIENT = "testconductor.query-timeout = 60s";

async function assertReport(name: Parameters<typeof reportOf>[0], mode: string, config: string, ...parts: RegExp[]) {
  const report = await reportOf(name, mode, config);
  assert.ok(report !== undefined, `the spec "${name}" passed`);
  // A simulated run puts its seed first.
  for (const part of parts) assert.match(report.replace(/^Run \d+ of \d+ failed with seed \d+: /, ""), part);
}

for (const mode of ["processes", "simulated"]) {
  Deno.test(`the report has the real failure, its stack, its consequences and then the logs (${mode})`, () =>
    assertReport(
      "throws",
      mode,
      PATIENT,
      /^Node b failed in step "mischief": RangeError: boom\n +at explode \(.*failing_specs.ts:\d+/,
      /Caused by: Error: the fuse[^]*\n\nConsequences:\n +\[a\] BarrierError: .*"done": node b was lost\n\nLogs:/,
      /Logs:\n +\[a\] .* a is here\n +\[b\] .* b is here/,
    ));

  Deno.test(`a rejection that nothing awaits fails the spec (${mode})`, () =>
    assertReport("rejects unseen", mode, PATIENT, /^.*nobody awaits this/));

  Deno.test(`a node that hangs is named by the barrier, and stopped (${mode})`, () =>
    assertReport(
      "hangs",
      mode,
      "testconductor.query-timeout = 3s",
      /^Node a failed: BarrierError: Cannot pass barrier "done": it timed out after 200ms; arrived: a; missing: b/,
      /\[b\] It was still running, and was stopped \(in step "mischief"\)/,
    ));

  Deno.test(`a node that cannot start fails the spec without a wait for it to join (${mode})`, () =>
    assertReport(
      "bad node config",
      mode,
      `${PATIENT}, testconductor.connect-timeout = 1h`,
      /^Node b failed: Error: Cannot load extension "Nonesuch"/,
      /\[a\] It had not started/,
    ));
}

const STRICT = "test.strict = on";
const WRONG_TOTAL = /^Node b failed[^]*the total is wrong/;

/** Specs whose bodies pass. Those without a pattern must pass as a whole. */
const HIDDEN_FAILURES: [Parameters<typeof reportOf>[0], config: string, RegExp?][] = [
  ["asserts in a handler", "", WRONG_TOTAL],
  ["asserts in a task", "", WRONG_TOTAL],
  ["asserts in a subscriber", "", WRONG_TOTAL],
  ["asserts as it stops", "", WRONG_TOTAL],
  ["asserts as it is shut down", "", WRONG_TOTAL],
  ["asserts on its old system", "", WRONG_TOTAL],
  ["crashes, with failOnCrash", "", /^Node b failed.*parser crashed/],
  ["crashes as expected", STRICT],
  ["crashes", STRICT, /^Node b failed.*parser crashed/],
  ["crashes, and is killed", STRICT, /^Node b failed.*parser crashed/],
  ["crashes, and is restarted", STRICT, /^Node b failed.*parser crashed/],
  ["crashes its system", "", /^Node b failed[^]*terminated the system/],
  ["misspells an option", STRICT, /^.*Unknown option timeout of enterBarrier/],
  ["breaks an invariant", "", /^Node b failed.*always\("never overdrawn"\) does not hold/],
  ["never gets there", "", /^sometimes\("a retry"\) was never true/],
  ["gets there on one node", ""],
  ["reads a stale value", "", /^.*is not linearizable/],
  ["reads the latest value", ""],
];
for (const mode of ["processes", "simulated"]) {
  for (const [name, config, pattern] of HIDDEN_FAILURES) {
    Deno.test(`a spec that ${name} ${pattern ? "fails" : "passes"} (${mode})`, async () => {
      if (pattern === undefined) assert.equal(await reportOf(name, mode, config), undefined);
      else await assertReport(name, mode, config, pattern);
    });
  }
}

Deno.test("the history of a node that was killed is still checked, or the spec says that it cannot be", async () => {
  await assertReport("takes its history with it", "simulated", "", /is not linearizable/);
  await assertReport("takes its history with it", "processes", "", /^Cannot check the history that b recorded/);
});

Deno.test("a node that exits unasked with code 0 is the real failure", () =>
  assertReport(
    "exits",
    "processes",
    PATIENT,
    /^Node b failed in step "mischief": Its process exited with code 0 unasked/,
    /\[a\] BarrierError/,
  ));

Deno.test("a spec in which no node can answer ends at multinode.timeout", () =>
  assertReport("all spin", "processes", "multinode.timeout = 1s", /^The spec did not end in 1s \(multinode.timeout\)/));

const SIMULATED: [Parameters<typeof reportOf>[0], ...RegExp[]][] = [
  ["first throws", /^Node a failed: Thrown: 'not even an error'/, /\[b\] BarrierError/],
  ["hangs at the end", /^Node a failed: .*to finish timed out after 30s; arrived: a; missing: b/, /spec.clock.hold/],
  ["wrong barrier", /^.*(a entered "of a" while b waited at "of b"|b entered "of b" while a waited at "of a")/],
  ["barrier within", /^Node a failed: .*"late": it timed out after 1s; arrived: a; missing: b \(at the end/],
  ["forgets a barrier", /^.*A forgotten await: enterBarrier\("forgotten"\)/],
  ["forgets an expectation", /^.*A forgotten await: expectMsg\("never"\)/],
  ["forgets a fault", /^Node a failed: .*A forgotten await: testConductor.blackhole/],
  ["forgets an expectation, and is shut down", /^Node b failed: .*A forgotten await: expectMsg\("never"\)/],
  ["fails an expectation unseen, and is killed", /^Node b failed: .*A forgotten await: .* had failed:\n.*timed out/],
  ["forgets an expectation on its old system", /^.*A forgotten await: expectMsg\("never"\)/],
  ["has a bad auto-pilot, and is killed", /^Node b failed: [^]*off course/],
  ["cannot stop", /^.*Cannot terminate .* in 1s .*user\/stuck/],
  ["bad hook", /^Node b failed: Error: too late/],
  ["bad hook after shutdown", /^Node b failed: Error: too late/],
];
for (const [name, ...parts] of SIMULATED) {
  Deno.test(`a simulated spec fails: ${name}`, () => assertReport(name, "simulated", "", ...parts));
}

Deno.test("a node's process is judged to its very end", async () => {
  await assertReport(
    "exits while it is shut down",
    "processes",
    PATIENT,
    /^Node b failed: Its process exited with code 0/,
  );
  await assertReport("rejects at the very end", "processes", PATIENT, /^Node a failed: Error: last/);
  await assertReport("sets an exit code", "processes", PATIENT, /^Node a failed: .* code 2 after the spec/);
});

Deno.test("a simulation that is stopped says where each node was, and what it had logged", () =>
  assertReport(
    "all hang",
    "simulated",
    "test.stall-timeout = 50ms",
    /Nodes:\n +\[a\] .*"step of a"\)\n +\[b\] .*"step of b"\)\n\nLogs:\n +\[a\] .*about to hang/,
  ));

Deno.test("a node may be killed before it gets to await an expectation", async () => {
  assert.equal(await reportOf("is killed before it awaits", "simulated"), undefined);
});

Deno.test("verifySystemShutdown: false lets a stuck actor pass", async () => {
  assert.equal(await reportOf("need not stop", "simulated"), undefined);
});

Deno.test("the timefactor scales a barrier's max, its default and shutdownTimeout, each once", async () => {
  await assertReport("hangs", "simulated", "test.timefactor = 3", /timed out after 600ms/);
  await assertReport("hangs at the end", "simulated", "test.timefactor = 3", /timed out after 90s/);
  await assertReport("barrier within", "simulated", "test.timefactor = 3", /timed out after 3s/);
  await assertReport("cannot stop", "simulated", "test.timefactor = 3", /in 3s \(actor.termination-timeout\)/);
});

Deno.test("multinode.runs finds a race between nodes, and its seed replays it", async () => {
  const found = await reportOf("races", "simulated", "multinode.runs = 50");
  const [, seed] = /failed with seed (\d+): Node a failed: .*received "c"/.exec(found!)!;
  const traceOf = (report?: string) => /Trace.*:\n[^]*\n\nReplay/.exec(report!)![0];
  assert.equal(traceOf(await reportOf("races", "simulated", `test.seed = ${seed}`)), traceOf(found));
  const outcomes = new Set<boolean>();
  for (let other = 1; other <= 20; other++) {
    outcomes.add(!await reportOf("races", "simulated", `test.seed = ${other}`));
  }
  assert.equal(outcomes.size, 2, "some seeds pass, and some fail");
});

Deno.test("the trace and the diagram show barriers, faults and the message that was dropped", async () => {
  const folder = await Deno.makeTempDir();
  try {
    const report = await reportOf("loses a message", "simulated", `test.report-dir = ${JSON.stringify(folder)}`);
    assert.match(report!, /barrier: deployed\n.*fault: blackhole\(a, b, send\)\n.*"ping".*\n.*FAILED: expectMsg/);
    const page = await Deno.readTextFile(/Sequence diagram: (.*)/.exec(report!)![1]);
    assert.match(page, /"barrier"[^\n]{0,40}"deployed"|"deployed"[^\n]{0,40}"barrier"/);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
