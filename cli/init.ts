import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { Reader } from "../conf/formats/reader.ts";
import { mayRead, mayWrite } from "../conf/host.ts";
import { APPLICATION_CONF, CI_CONF, DENO_TEST, NODE_TEST } from "./templates.ts";
import { CommandError, parseArguments } from "./terminal.ts";

export const INIT_HELP = `Usage: troupe init [FOLDER]

Writes conf/application.conf, conf/ci.conf and a first test into FOLDER, by default the working directory.
Under Deno, a folder with no deno.json or package.json also gets a deno.json that points at this copy of Troupe.
A file that exists is kept.

Under Deno it needs --allow-read and --allow-write.`;

const isDeno = typeof Deno !== "undefined";

export function init(args: string[]): void {
  const [folder = "."] = parseArguments(args, {}).positionals;
  if (!mayRead(folder) || !mayWrite(folder)) {
    throw new CommandError(`Cannot write a project to ${folder}: that needs --allow-read and --allow-write`);
  }
  for (const [name, text] of [["application", APPLICATION_CONF], ["ci", CI_CONF]]) {
    // A new .conf would win over the same name in another format.
    const [existing] = new Reader().filesNamed(path.join(folder, "conf", name));
    if (existing) console.log(`kept     ${existing}`);
    else create(path.join(folder, "conf", `${name}.conf`), text);
  }
  create(path.join(folder, "tests", isDeno ? "greeter_test.ts" : "greeter.test.mjs"), isDeno ? DENO_TEST : NODE_TEST);
  const manifest = ["deno.json", "deno.jsonc", "package.json"].find((name) => fs.existsSync(path.join(folder, name)));
  if (isDeno && !manifest) create(path.join(folder, "deno.json"), `${JSON.stringify(newManifest(folder), null, 2)}\n`);
  else console.log(`\nThe test imports @troupe/troupe, which ${manifest ?? "package.json"} must provide.`);
  console.log(`\nRun it${folder === "." ? "" : ` in ${folder}`} with: ${isDeno ? "deno test -R -E" : "node --test"}`);
}

function create(file: string, text: string): void {
  try {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text, { flag: "wx" });
    console.log(`created  ${file}`);
  } catch (error) {
    const kept = (error as { code?: string }).code === "EEXIST" && fs.statSync(path.dirname(file)).isDirectory();
    if (!kept) throw new CommandError(`Cannot write ${file}: ${(error as Error).message}`);
    console.log(`kept     ${file}`);
  }
}

/** A deno.json under which the test finds the copy of Troupe that is running. */
function newManifest(folder: string): object {
  const tasks = { test: "deno test -R -E" }, root = new URL("..", import.meta.url);
  if (root.protocol !== "file:") {
    return { tasks, imports: { "@troupe/troupe": `${root}mod.ts`, "@troupe/troupe/testkit": `${root}testkit/mod.ts` } };
  }
  // An npm package is found through node_modules, or must be installed; only a checkout can be linked.
  if (!import.meta.url.endsWith(".ts")) return { tasks };
  return { tasks, links: [path.relative(folder, fileURLToPath(root)).replaceAll(path.sep, "/")] };
}
