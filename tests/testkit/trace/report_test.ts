import assert from "node:assert/strict";
import { explore } from "@troupe/troupe/testkit";
import { lostUpdate } from "../explore/bugs.ts";
import { failureOf, kitIn, temporaryFolder } from "../simulation/support.ts";

for (const time of ["real", "virtual", "manual"] as const) {
  Deno.test(`in ${time} time each failed test writes one report, and names it`, async () => {
    using folder = temporaryFolder();
    const config = { "test.report-dir": folder.path };
    {
      await using passing = await kitIn(time, config);
      let attempts = 0;
      await passing.awaitAssert(() => assert.ok(++attempts > 1), { interval: 1 });
    }
    assert.deepEqual(folder.files(), []);
    for (const tests of [1, 2]) {
      await using kit = await kitIn(time, config);
      kit.ref.tell(`wrong ${tests}`);
      await assert.rejects(kit.expectMsg("right"));
      const error = await kit.expectMsg("right", { max: 1 }).catch((error) => error) as Error;
      const [, file] = /Sequence diagram: (.*report_test-ts-\d+.*\.html)/.exec(error.message) ?? assert.fail(error);
      assert.equal(folder.files().length, tests);
      assert.ok(Deno.readTextFileSync(file).includes(`wrong ${tests}`));
    }
  });
}

Deno.test("an exploration reports its failed run only", async () => {
  using folder = temporaryFolder();
  const config = { "test.report-dir": folder.path };
  await explore({ ambient: false, config, runs: 3 }, (kit) => assert.rejects(kit.expectMsg("never")));
  assert.deepEqual(folder.files(), []);
  const { message, seed } = await failureOf({ config, runs: 500 }, (kit) => lostUpdate(kit, false));
  assert.equal(folder.files().length, 1);
  assert.ok(message.endsWith(`Sequence diagram: ${folder.files()[0]}`));
  assert.ok(folder.files()[0].endsWith(`-seed-${seed}.html`));
});

Deno.test("a report that cannot be written does not hide the failure", async () => {
  using folder = temporaryFolder();
  Deno.writeTextFileSync(`${folder.path}/file`, "");
  await using kit = await kitIn("virtual", { "test.report-dir": `${folder.path}/file/reports` });
  await assert.rejects(kit.expectMsg("never"), /timed out.*Cannot write the sequence diagram.*test\.report-dir/s);
});
