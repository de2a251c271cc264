import assert from "node:assert/strict";
import { dirname, join } from "node:path/posix";
import { filesIn, readProjectFile, ROOT } from "./package/support.ts";

const FOLDERS = ["conf", "actor", "extensions", "testkit", "cli"];

const sources = new Map(
  FOLDERS.flatMap((folder) => filesIn(join(ROOT, folder)).map((file) => `${folder}/${file}`))
    .filter((file) => file.endsWith(".ts"))
    .map((file) => [file, readProjectFile(file).replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, "")]),
);

function importsOf(file: string, pattern: RegExp): string[] {
  return [...sources.get(file)!.matchAll(pattern)].map(([, target]) => join(dirname(file), target));
}

const ANY_IMPORT = /(?:from |import\(|import )"(\.[^"]*\.ts)"/g;
const VALUE_IMPORT = /^(?:import|export) (?!type )[^;]*?"(\.[^"]*\.ts)";/gm;

/** These need one another by nature: an actor has a context, which has a cell, which belongs to a system. */
const MUTUAL = [
  "actor/actor.ts",
  "actor/actor_context.ts",
  "actor/actor_system.ts",
  "actor/behaviors.ts",
  "actor/extension.ts",
  "actor/props.ts",
  "actor/cell/",
  "actor/system/",
];

/** A file belongs to the longest path that it starts with, and may import only from that row and the rows above. */
const ORDER = [
  ["conf/"],
  ["actor/util/"],
  ["actor/runtime/"],
  ["actor/errors.ts", "actor/addressing/address.ts", "actor/addressing/actor_path.ts"],
  ["actor/messaging/", "actor/actor_ref.ts"],
  ["actor/supervision/"],
  ["actor/events/"],
  ["actor/scheduling/"],
  ["actor/addressing/"],
  MUTUAL,
  ["actor/mod.ts"],
  ["actor/remote/"],
  ["actor/patterns/"],
  ["extensions/"],
  ["testkit/diagnostics/"],
  ["testkit/equality/"],
  ["testkit/trace/"],
  ["testkit/simulation/"],
  ["testkit/expectation/"],
  ["testkit/properties/"],
  ["testkit/kit/"],
  ["testkit/probe/"],
  ["testkit/"],
  ["testkit/explore/"],
  ["testkit/mod.ts"],
  ["testkit/multinode/"],
  ["cli/"],
];

function rowOf(file: string): number {
  const [path] = ORDER.flat().filter((path) => file.startsWith(path)).sort((a, b) => b.length - a.length);
  assert.ok(path, `${file} has no place in the order of folders`);
  return ORDER.findIndex((row) => row.includes(path));
}

Deno.test("imports point one way through the folders, type imports included", () => {
  const edges = [...sources.keys()].flatMap((file) => importsOf(file, ANY_IMPORT).map((target) => [file, target]));
  assert.ok(edges.length > sources.size, "the scan found the imports");
  assert.deepEqual(edges.filter(([file, target]) => rowOf(target) > rowOf(file)).map((edge) => edge.join(" -> ")), []);
});

function reachableFrom(file: string): Set<string> {
  const found = new Set([file]);
  for (const one of found) for (const target of importsOf(one, ANY_IMPORT)) found.add(target);
  return found;
}

Deno.test("the circle of imports around the cell has fewer than 20 files", () => {
  const cell = "actor/cell/cell.ts";
  const circle = [...reachableFrom(cell)].filter((file) => reachableFrom(file).has(cell));
  assert.ok(circle.length > 1 && circle.length < 20, `${circle.length} files:\n${circle.sort().join("\n")}`);
});

Deno.test("at most 12 files stand at the top of actor/ and of testkit/", () => {
  for (const folder of ["actor", "testkit"]) {
    const files = [...sources.keys()].filter((file) => dirname(file) === folder);
    assert.ok(files.length > 0 && files.length <= 12, files.join(", "));
  }
});

Deno.test("no module needs itself in order to load", () => {
  const cleared = new Set<string>();
  const visit = (file: string, chain: string[]) => {
    assert.ok(!chain.includes(file), [...chain.slice(chain.indexOf(file)), file].join(" -> "));
    if (cleared.has(file)) return;
    for (const target of importsOf(file, VALUE_IMPORT)) visit(target, [...chain, file]);
    cleared.add(file);
  };
  for (const file of sources.keys()) visit(file, []);
});

/** The files that may use the host's time, randomness or sockets. */
const REAL_ADAPTERS = [
  "actor/runtime/event_loop_dispatcher.ts",
  "actor/runtime/random.ts",
  "actor/runtime/real_clock.ts",
  "actor/remote/transport/tcp.ts",
  "actor/remote/transport/certificate_chain.ts",
  "extensions/signals.ts",
  "testkit/explore/single_run.ts",
  "testkit/simulation/globals.ts",
  "testkit/simulation/world.ts",
];

Deno.test("only the real adapters touch the host's time, randomness and sockets", () => {
  const host =
    /\b(setTimeout|setInterval|setImmediate)\(|Date\.now\(|new Date\(\)|performance\.now|Math\.random(?![ ,.`"])|^import (?!type).*"node:(net|tls)"|Deno\.(connect|listen)/m;
  const touching = [...sources].filter(([, text]) => host.test(text)).map(([file]) => file);
  assert.deepEqual(touching.sort(), REAL_ADAPTERS.toSorted());
});

Deno.test({
  name: "a local system with inline config runs without any permission",
  permissions: "none",
  async fn() {
    const { ActorSystem, Behaviors } = await import("@troupe/troupe");
    await using system = await ActorSystem.create("app", { config: "loglevel = OFF, extensions = [Counter]" });
    assert.equal(await system.actorOf(Behaviors.receive((n: number, sender) => sender.tell(n + 1))).ask(1), 2);
  },
});
