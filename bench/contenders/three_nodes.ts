// Run by bench/multinode.ts with `deno test`. Prints "took <way> <milliseconds>" after each round.
import { Behaviors } from "@troupe/troupe";
import { multiNodeTest } from "@troupe/troupe/multinode";
import { fileURLToPath } from "node:url";

const ROUNDS = 12;
const WAYS = ["bare", "processes", "simulated"];
const ROLES = ["first", "second", "third"];

let finished = 0;
let start = 0;
Deno.test.beforeEach(() => void (start = performance.now()));
Deno.test.afterEach(() => console.log(`took ${WAYS[finished++ % WAYS.length]} ${performance.now() - start}`));

for (let round = 0; round < ROUNDS; round++) {
  Deno.test(`bare ${round}`, async () => {
    const args = ["run", fileURLToPath(new URL("empty.ts", import.meta.url))];
    const runs = await Promise.all(ROLES.map(() => new Deno.Command(Deno.execPath(), { args }).output()));
    if (!runs.every(({ success }) => success)) throw new Error("Cannot start a bare process");
  });
  for (const mode of WAYS.slice(1)) {
    const options = { roles: ROLES, ambient: false, config: `multinode.mode = ${mode}` };
    multiNodeTest(import.meta, `${mode} ${round}`, options, async (spec) => {
      spec.system.actorOf(Behaviors.receive((message, sender) => sender.tell(message)), "echo");
      await spec.enterBarrier("deployed");
      const next = ROLES[(ROLES.indexOf(spec.myself) + 1) % ROLES.length];
      spec.send(spec.system.actorSelection((await spec.node(next)).child("user", "echo")), spec.myself);
      await spec.expectMsg(spec.myself);
      await spec.enterBarrier("done");
    });
  }
}
