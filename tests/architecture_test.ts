import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Each may import only from itself and from those before it. */
const LAYERS = ["conf", "actor", "extensions", "testkit", "cli"];

const sources = new Map(
  LAYERS.flatMap((layer) => readdirSync(join(ROOT, layer), { recursive: true }).map((file) => join(layer, `${file}`)))
    .filter((file) => file.endsWith(".ts"))
    .map((file) => [file, readFileSync(join(ROOT, file), "utf8").replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, "")]),
);

function importsOf(file: string, pattern: RegExp): string[] {
  return [...sources.get(file)!.matchAll(pattern)].map(([, target]) => join(dirname(file), target));
}

const ANY_IMPORT = /(?:from |import\(|import )"(\.[^"]*\.ts)"/g;
const VALUE_IMPORT = /^(?:import|export) (?!type )[^;]*?"(\.[^"]*\.ts)";/gm;

Deno.test("imports point one way: conf, actor, extensions, testkit", () => {
  const layerOf = (file: string) => LAYERS.indexOf(file.split(/[/\\]/)[0]);
  const edges = [...sources.keys()].flatMap((file) => importsOf(file, ANY_IMPORT).map((target) => [file, target]));
  assert.ok(edges.length > sources.size, "the scan found the imports");
  assert.deepEqual(edges.filter(([file, target]) => layerOf(target) === -1 || layerOf(target) > layerOf(file)), []);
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
  "testkit/explore/seeded_runs.ts",
  "testkit/simulation/world.ts",
];

Deno.test("only the real adapters touch the host's time, randomness and sockets", () => {
  const host =
    /\b(setTimeout|setInterval|setImmediate)\(|Date\.now|new Date\(\)|performance\.now|Math\.random|^import (?!type).*"node:(net|tls)"|Deno\.(connect|listen)/m;
  const touching = [...sources].filter(([, text]) => host.test(text)).map(([file]) => file.replaceAll("\\", "/"));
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
