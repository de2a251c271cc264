// The parts that read and write text: command lines, host lists, shell words and a node's output.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Config } from "../../../mod.ts";
import { parseHost, readHosts } from "../../../testkit/multinode/hosts/host_list.ts";
import { shellPath, shellWord } from "../../../testkit/multinode/hosts/quoting.ts";
import { parseFlags, spell, splitCommandLine } from "../../../testkit/multinode/processes/command_line.ts";
import { LineSplitter } from "../../../testkit/multinode/processes/wire.ts";
import { NodeRecord } from "../../../testkit/multinode/run/verdict.ts";

Deno.test("Deno's flags are read in each spelling, up to --", () => {
  const args = "test -RN=a,b -P=ci -c x.json --import-map m.json --lock --no-check a_test.ts -cy.json -- -A".split(" ");
  assert.deepEqual(parseFlags(args).map(spell), [
    "--allow-read",
    "--allow-net=a,b",
    "--permission-set=ci",
    "--config=x.json",
    "--import-map=m.json",
    "--lock",
    "--no-check",
    "--config=y.json",
  ]);
});

Deno.test("a path with spaces in the output of ps is found again", () => {
  const line = "deno test --config my app/deno.json --deny-read=x,my data/ a_test.ts\n";
  assert.deepEqual(parseFlags(splitCommandLine(line, (path) => path === "my app/deno.json")).map(spell), [
    "--config=my app/deno.json",
    "--deny-read=x,my",
    "--deny-read=x,my data/",
    "--deny-read=x,my data/ a_test.ts",
  ]);
});

Deno.test("only the host of an entry is required", () => {
  assert.deepEqual(parseHost("one", ""), { user: undefined, name: "one", deno: "deno" });
  assert.deepEqual(parseHost("ci@10.0.0.2:/my tools/a@b:c", ""), {
    user: "ci",
    name: "10.0.0.2",
    deno: "/my tools/a@b:c",
  });
  assert.deepEqual(parseHost("[::1]:~/bin/deno", ""), { user: undefined, name: "::1", deno: "~/bin/deno" });
});

Deno.test("an entry that ssh or a shell could misread is refused", () => {
  for (const entry of ["", "-oOption=x", "-l@host", "a b", "a;b", "$(a)", "a@", "a@b@c", "a:", "a\nb"]) {
    assert.throws(() => parseHost(entry, "here"), /at here, as a host: expected user@host/, entry);
  }
  assert.throws(() => parseHost("host:2222", "here"), /give a port as multinode.ssh-args/);
});

Deno.test("the hosts file is read when the list is empty, and errors name its line", async () => {
  const file = await Deno.makeTempFile();
  const names = (hosts: string[] = []) =>
    readHosts(Config.fromObject({ multinode: { hosts, "hosts-file": file } }).resolve()).map(({ name }) => name);
  assert.throws(names, /lists none/);
  await Deno.writeTextFile(file, "# the lab\r\none # fast\r\n\r\n  ci@two\r\n");
  assert.deepEqual([names(), names(["three"])], [["one", "two"], ["three"]]);
  await Deno.writeTextFile(file, "one\nt w o\n");
  assert.throws(names, (error: Error) => error.message.includes(`${file}:2`));
  await Deno.remove(file);
  assert.throws(names, /multinode.hosts is empty, and .* cannot be read/);
});

Deno.test("a shell gets back any text that was quoted for it", async () => {
  const unit = fc.constantFrom(..."'\"\\$`*?~!#;&|<>(){}[] \n\t-aé");
  const words = await fc.sample(fc.string({ unit }), { seed: 1, numRuns: 300 });
  const script = `printf '%s\\0' ${[...words.map(shellWord), shellPath("~/a $b"), shellPath("-x")].join(" ")}`;
  const { stdout } = await new Deno.Command("sh", { args: ["-c", script], env: { HOME: "/home/ci" } }).output();
  assert.deepEqual(new TextDecoder().decode(stdout).split("\0"), [...words, "/home/ci/a $b", "./-x", ""]);
});

Deno.test("output is split into lines wherever it is cut, in bounded memory", () => {
  const lines: string[] = [], splitter = new LineSplitter((line) => lines.push(line), 8);
  for (const byte of new TextEncoder().encode(`é€\n\n${"x".repeat(30)}`)) splitter.push(Uint8Array.of(byte));
  splitter.end();
  assert.deepEqual(lines.slice(0, 2), ["é€", ""]);
  assert.equal(lines.slice(2).join(""), "x".repeat(30));
  assert.ok(lines.every((line) => line.length <= 8));
});

Deno.test("a node's log keeps its end, and counts the rest", () => {
  const node = new NodeRecord("a");
  for (let line = 1; line <= 1000; line++) node.addLog(`${line}`);
  assert.deepEqual([node.log.at(-1), node.log.length, node.droppedLines], ["1000", 200, 800]);
});
