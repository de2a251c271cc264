// Part of `deno task test:install`: one set of tests that must pass or must fail, under node:test, vitest and jest.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { folderWith } from "../conf/support.ts";
import { BLOCKS } from "../support/doc_blocks.ts";
import { DENO, readProjectFile, ROOT, run } from "./support.ts";

const PACKAGES = ["vitest@4", "jest@30", "chai@6"];

interface Outcome {
  name: string;
  /** Undefined if it passed. */
  failure?: string;
}

const IMPORTS = {
  node: 'import * as runner from "node:test";',
  vitest: 'import * as runner from "vitest";',
  jest: 'import * as runner from "@jest/globals";',
};

const NODE_REPORTER = `
import { inspect } from "node:util";
export default async function* (events) {
  const outcomes = [];
  for await (const { type, data } of events) {
    if (!/test:(pass|fail)/.test(type) || data.details.type === "suite") continue;
    outcomes.push({ name: data.name, failure: data.details.error && inspect(data.details.error) });
  }
  yield JSON.stringify(outcomes);
}`;

/** The test file and the package.json that docs/testing.md gives for a runner. */
function recipeFor(runner: string) {
  const blocks = BLOCKS.filter(({ place }) => place.startsWith("docs/testing.md:"));
  const find = (tag: string, text: string) =>
    blocks.find((block) => block.tag === tag && block.code.includes(text))?.code ??
      assert.fail(`No recipe has ${text}`);
  const file = find("js", 'from "vitest"');
  return {
    [`recipe-${runner}/package.json`]: find(
      "json",
      `"test": "${runner === "jest" ? "node --experimental-vm" : runner}`,
    ),
    [`recipe-${runner}/echo.test.js`]: runner === "jest" ? file.replace('from "vitest"', 'from "@jest/globals"') : file,
  };
}

function newProject() {
  const files = Object.entries(IMPORTS).flatMap(([name, line]) => {
    const head = `${line}\nimport { defineCases, leaveKitOpen } from "../cases.mjs";\n`;
    return [
      [`${name}/cases.test.js`, `${head}defineCases(runner);`],
      [`${name}/unclosed.test.js`, `${head}runner.test("a kit that is never closed", leaveKitOpen);`],
    ];
  });
  return folderWith({
    "package.json": JSON.stringify({ private: true, type: "module", jest: { transform: {} } }),
    "cases.mjs": readProjectFile("tests/package/runners/cases.mjs"),
    "reporter.js": NODE_REPORTER,
    ...Object.fromEntries(files),
    ...recipeFor("vitest"),
    ...recipeFor("jest"),
  });
}

type Report = { testResults: { assertionResults: { title: string; status: string; failureMessages: string[] }[] }[] };

/** Vitest writes its report in jest's format. */
function outcomesOf({ testResults }: Report): Outcome[] {
  return testResults.flatMap(({ assertionResults }) => assertionResults).map(({ title, status, failureMessages }) => (
    { name: title, failure: status === "passed" ? undefined : `${status}: ${failureMessages.join("\n")}` }
  ));
}

const JEST = ["node", "--experimental-vm-modules", "node_modules/jest/bin/jest.js", "--testTimeout=60000"];
const VITEST = ["node", "node_modules/vitest/vitest.mjs", "run", "--testTimeout=60000"];

const RUNNERS = {
  node: {
    command: ["node", "--test"],
    flags: ["--test-reporter=./reporter.js", "--test-reporter-destination=report.json"],
    read: (report: unknown) => report as Outcome[],
  },
  vitest: { command: VITEST, flags: ["--reporter=json", "--outputFile=report.json"], read: outcomesOf },
  jest: { command: JEST, flags: ["--json", "--outputFile=report.json"], read: outcomesOf },
};

function isAsNamed({ name, failure }: Outcome): boolean {
  if (name.endsWith("must pass")) return failure === undefined;
  return failure?.replaceAll(name, "").includes(name.split("must fail with ")[1]) ?? false;
}

Deno.test("the testkit gives the same verdicts under node:test, vitest and jest", async (t) => {
  using project = newProject();
  await run(ROOT, [DENO, "task", "--quiet", "pack", project.at("troupe.tgz")]);
  await run(project.root, ["npm", "install", "--no-audit", "--no-fund", "./troupe.tgz", ...PACKAGES], {
    timeout: 900_000,
  });
  for (const [name, { command, flags, read }] of Object.entries(RUNNERS)) {
    await t.step(`${name}: each test passes or fails as its name says`, async () => {
      await assert.rejects(run(project.root, [...command, ...flags, `${name}/cases.test.js`]), /ended with 1/);
      const outcomes = read(JSON.parse(readFileSync(project.at("report.json"), "utf8")));
      Deno.removeSync(project.at("report.json"));
      assert.deepEqual(outcomes.filter((outcome) => !isAsNamed(outcome)), []);
      assert.equal(outcomes.length, name === "node" ? 37 : 57);
    });
    await t.step(`${name}: a forgotten await fails although the kit is never closed`, () =>
      assert.rejects(
        run(project.root, [...command, `${name}/unclosed.test.js`]),
        /ended with 1[^]*A forgotten await: expectMsg\("booked"\)/,
      ));
  }
  for (const name of ["vitest", "jest"]) {
    await t.step(`${name}: the recipe in the docs works`, async () => {
      const folder = project.at(`recipe-${name}`);
      Deno.symlinkSync(project.at("node_modules"), `${folder}/node_modules`, { type: "dir" });
      assert.match(await run(folder, ["npm", "test"]), /Tests:? +2 passed/);
    });
  }
});
