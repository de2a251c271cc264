// Part of `deno task test:install`: Telemetry under Node itself, with the installed tarball.
import { join } from "node:path";
import { folderWith } from "../conf/support.ts";
import { checkExports } from "../extensions/telemetry/otlp.ts";
import { DENO, readProjectFile, ROOT, run } from "./support.ts";

/** The newest SDK needs Node 22. This one runs on Node 20, and uses the oldest API that Troupe accepts. */
const SDK = ["@opentelemetry/sdk-node@0.205.0", "@opentelemetry/api@1.9.0"];

Deno.test("under Node, the tarball exports traces and metrics through the Node SDK", async () => {
  const fixture = (name: string) => [name, readProjectFile(`tests/extensions/telemetry/fixtures/${name}`)];
  using project = folderWith(Object.fromEntries([
    ["package.json", JSON.stringify({ private: true, type: "module" })],
    ...["service.js", "with_node_sdk.js"].map(fixture),
  ]));
  const tarball = join(project.root, "troupe.tgz");
  await run(ROOT, [DENO, "task", "pack", tarball]);
  await run(project.root, ["npm", "install", "--no-audit", "--no-fund", tarball, ...SDK], { timeout: 900_000 });
  await checkExports(["node", "with_node_sdk.js"], { cwd: project.root, hasDatabase: false });
});
