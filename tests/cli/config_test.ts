import assert from "node:assert/strict";
import { load as loadYaml } from "js-yaml";
import { loadConfig } from "../../conf/load.ts";
import { folderWith, read, runDeno } from "../conf/support.ts";
import { CLI, troupe } from "./support.ts";

const PROJECT = {
  "conf/application.conf": [
    "akka.test.timefactor = 2",
    "test.timefactor = ${?FACTOR}",
    "extensions += Counter",
    'app { password = s3cret, copy = ${app.password}, uri = "pg://u:s3cret"${?EXTRA}"@h", l = [{ token = s3cret }] }',
  ].join("\n"),
  "conf/staging.conf": "test.timefactor = 4, extensions += Settings",
};

const rowsOf = (output: string) => output.trimEnd().split("\n").map((line) => line.trim().split(/ {2,}/));

Deno.test("config prints the same values in each format, with secrets masked", async () => {
  using folder = folderWith(PROJECT);
  const json = JSON.parse((await troupe(folder.root, "config --format json")).stdout);
  assert.deepEqual(json.app, { password: "***", copy: "***", uri: "pg://u:***@h", l: [{ token: "***" }] });
  assert.equal(json.test.timefactor, 2);
  assert.deepEqual(read((await troupe(folder.root, "config")).stdout), json);
  assert.deepEqual(loadYaml((await troupe(folder.root, "config --format=yaml")).stdout), json);
  assert.equal((await troupe(folder.root, "config app.password")).stdout, '"***"\n');
});

Deno.test("--explain shows each layer's value and which won", async () => {
  using folder = folderWith(PROJECT);
  const [head, defaults, ...rest] = rowsOf((await troupe(folder.root, "config --explain test.timefactor")).stdout);
  assert.deepEqual([head, defaults.slice(2), ...rest], [
    ["test.timefactor = 2"],
    ["1.0", "overridden"],
    ["application", "conf/application.conf:1", "2", "wins"],
    ["application", "conf/application.conf:2", "${?FACTOR}", "unset"],
  ]);
  const verdicts = async (line: string, env = {}) =>
    rowsOf((await troupe(folder.root, `config --explain ${line}`, env)).stdout).slice(2).map((row) => row.at(-1));
  assert.deepEqual(await verdicts("akka.test.timefactor", { FACTOR: "3" }), ["overridden", "wins"]);
  assert.deepEqual(await verdicts("test.timefactor -Dtest.timefactor=5"), ["overridden", "overridden", "wins"]);
  assert.deepEqual(await verdicts("extensions --profile staging"), ["adds", "adds"]);
});

Deno.test("--explain masks the secrets of every layer", async () => {
  using folder = folderWith(PROJECT);
  const { stdout } = await troupe(folder.root, "config --explain app -Dapp.password=s3cret2");
  assert.match(stdout, /argument -Dapp\.password +"\*\*\*" +wins/);
  assert.doesNotMatch(stdout, /s3cret/);
});

Deno.test("--check passes a valid config, Akka's other keys included, and names the files", async () => {
  using folder = folderWith({
    ...PROJECT,
    "conf/ci.conf": "akka.actor.provider = cluster, akka.log-dead-letters = off, remote.transport = tcp, a = ${lib.x}",
    "lib.conf": "lib.x = 1",
  });
  const { code, stdout, stderr } = await troupe(folder.root, "config --check --reference lib.conf", { CI: "true" });
  assert.deepEqual([code, stdout], [0, "The config is valid: conf/application.conf, conf/ci.conf\n"]);
  assert.match(stderr, /^warning: .*akka\.actor\.provider\n$/);
});

Deno.test("--check lists unknown keys and ill-typed values, and exits with 1", async () => {
  const lines = [
    "test.timefactr = 2",
    "database.pool-size = off",
    "test.default-timeout = 5 sec",
    "test.filter-leeway = -1s",
    "test.serialize-messages = maybe",
    "remote.max-frame-size = big",
    "extensions = Counter",
    "settings = 1",
    "loglevel = LOUD",
  ];
  using folder = folderWith({ "bad.conf": lines.join("\n"), "broken.conf": "a = 1,5" });
  const { code, stderr } = await troupe(folder.root, "config --check --file bad.conf");
  assert.equal(code, 1);
  lines.forEach((line, i) => assert.ok(stderr.includes(`${line.split(" ")[0]} at bad.conf:${i + 1}`), line + stderr));
  assert.match(stderr, /has 9 problems/);
  const broken = await troupe(folder.root, "config --check --file broken.conf");
  assert.equal(broken.code, 1);
  assert.match(broken.stderr, /^error: Cannot parse a at broken\.conf:1:7: .*\n$/);
});

Deno.test("--check refuses a value of the right type that its section would refuse", async () => {
  const lines = [
    "test.time = virtul",
    "test.single-expect-default = 0",
    "multinode.mode = proceses",
    "remote.port = 70000",
    "remote.transport = on",
    "cluster.registry = etcd",
    'database.uri = "mysql://ann:s3cret@db"',
  ];
  using folder = folderWith({ "bad.conf": lines.join("\n") });
  const { code, stderr } = await troupe(folder.root, "config --check --file bad.conf");
  assert.equal(code, 1);
  lines.forEach((line, i) => assert.match(stderr, new RegExp(`${line.split(" ")[0]}.* at bad.conf:${i + 1}`)));
  assert.match(stderr, /has 7 problems/);
  assert.doesNotMatch(stderr, /s3cret/);
});

Deno.test("a secret is masked in a copy of its list or section, and in a mistyped argument", async () => {
  using folder = folderWith({
    "a.conf": "passwords = [s3cret], secrets.x = ${X}, a { b = ${passwords} [open], c = ${secrets} }",
  });
  const { stdout } = await troupe(folder.root, "config a --file a.conf --format json", { X: "s3cret" });
  assert.deepEqual(JSON.parse(stdout), { b: ["***", "open"], c: { x: "***" } });
  assert.match((await troupe(folder.root, "config db.password=s3cret")).stderr, /db\.password=\*\*\*/);
});

Deno.test("--check fails when a missing permission hides a layer", async () => {
  using folder = folderWith(PROJECT);
  const { code, stderr } = await runDeno(folder.root, ["run", "-E", CLI, "config", "--check"]);
  assert.equal(code, 1);
  assert.match(stderr, /--allow-read=conf/);
});

Deno.test("--defaults prints the commented defaults, whatever the project has", async () => {
  using folder = folderWith(PROJECT);
  const defaults = (await loadConfig({ ambient: false })).config.toObject();
  const { stdout } = await runDeno(folder.root, ["run", CLI, "config", "--defaults"]);
  assert.match(stdout, /^# /);
  assert.deepEqual(read(stdout), defaults);
  assert.deepEqual(JSON.parse((await troupe(folder.root, "config --defaults --format json")).stdout), defaults);
});

Deno.test("help exits with 0 on stdout, and wrong usage with 2 on stderr", async () => {
  using folder = folderWith();
  for (const [line, expected] of [["--help", /Commands:/], ["config -h", /--explain KEY/]] as const) {
    const { code, stdout } = await troupe(folder.root, line);
    assert.equal(code, 0);
    assert.match(stdout, expected);
  }
  const wrong = {
    "": /without a command/,
    "confg": /did you mean config/,
    "config --chek": /Did you mean --check/,
    "config -D a=1": /write -Dkey=value/,
    "config --explain": /needs a value/,
    "config --format xml": /hocon, json or yaml/,
    "config --check --defaults": /together/,
  };
  for (const [line, expected] of Object.entries(wrong)) {
    const { code, stdout, stderr } = await troupe(folder.root, line);
    assert.deepEqual([code, stdout], [2, ""], line);
    assert.match(stderr, expected);
  }
});

Deno.test("--check knows the choices of the log format, the journal and the entities", async () => {
  using folder = folderWith();
  assert.equal((await troupe(folder.root, "config --check -Dentities.passivate-after=never")).code, 0);
  const wrong = ["log-format=xml", "persistence.journal=disk", "entities.buffer-size=0"];
  const { code, stderr } = await troupe(folder.root, `config --check -D${wrong.join(" -D")}`);
  assert.equal(code, 1);
  for (const setting of wrong) assert.ok(stderr.includes(`Cannot read ${setting.split("=")[0]} at`), stderr);
});
