// Scripted and injected faults together. The workload expects nothing, so any failure is the toolkit's own.
import { TestActors } from "../../../testkit/mod.ts";
import { exploreNodes, type MultiNodeSpec } from "../../../testkit/multinode/mod.ts";

const roles = ["a", "b", "c"];

async function boot(spec: MultiNodeSpec) {
  spec.actorOf(TestActors.echo, "echo");
  await spec.storage.set("booted", true);
}

async function body(spec: MultiNodeSpec) {
  const below = (limit: number) => Math.floor(spec.system.random() * limit), conductor = spec.testConductor;
  for (let round = 0; round < 3; round++) {
    for (let count = 0; count < 2; count++) {
      const echo = spec.system.actorSelection((await spec.node(roles[below(3)])).child("user", "echo"));
      await echo.ask(count, { timeout: "300ms" }).catch(() => {});
    }
    if (below(8) === 0) await boot(spec = await spec.startNewSystem());
    const other = roles[1 + below(2)];
    const scripts = [
      () => conductor.restart(other),
      () => conductor.pause(other, below(500)).catch((error) => /stopped/.test(error.message) || Promise.reject(error)),
      () => conductor.skew(other, below(2000) - 1000),
      () => conductor.shutdown(other, { abort: below(2) === 0 }),
      () => conductor.exit(other, 1),
      () => conductor.blackhole("a", other, "both"),
      () => conductor.passThrough(other, "a", "both"),
      () => conductor.abort("b", "c"),
    ];
    await spec.runOn("a", scripts[below(scripts.length)] as () => unknown);
    await spec.enterBarrier(`round ${round}`);
  }
}

for (const [crashable, initialParticipants] of [[roles, 3], [["b", "c"], 1]] as const) {
  Deno.test(`scripts and faults raise no alarm when ${crashable.join(", ")} may crash`, () => {
    const options = { roles, initialParticipants, boot, ambient: false, config: "test.strict = on" };
    return exploreNodes({ ...options, faults: { crashable, max: 6 }, runs: 100 }, body);
  });
}
