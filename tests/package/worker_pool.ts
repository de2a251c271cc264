// A part of `deno task test:install`: worker pools from the installed tarball, in Node and in Deno.
import assert from "node:assert/strict";
import { folderWith } from "../conf/support.ts";
import { DENO, ROOT, run } from "./support.ts";

const ACTOR = `
import process from "node:process";
import { threadId } from "node:worker_threads";
import { Actor, transfer } from "@troupe/troupe";

export class Worker extends Actor {
  async receive({ type, bytes, target, replyTo }) {
    if (type === "threadId") replyTo.tell(threadId);
    if (type === "double") replyTo.tell(transfer(bytes.map((byte) => 2 * byte)));
    if (type === "ask") replyTo.tell(await target.ask("hello"));
    if (type === "throw") throw new RangeError("thrown");
    if (type === "exit") process.exit(3);
    if (type === "uncaught") setTimeout(() => { throw new Error("nobody catches this"); });
    if (type === "spin") {
      this.log.warning("spinning");
      for (;;);
    }
  }
}`;

const MAIN = `
import assert from "node:assert/strict";
import { ActorSystem, Behaviors, transfer, workerPool } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";

const module = new URL("./actor.js", import.meta.url), logged = [];
const logSink = ({ message }) => logged.push(message);
const system = await ActorSystem.create("app", { ambient: false, config: "actor.ask-timeout = 2m", logSink });
const pool = system.actorOf(workerPool(module, "Worker", { size: 2, timeLimit: "3s" }));

const threads = new Set();
while (threads.size < 2) threads.add(await pool.call({ type: "threadId" }));
assert.ok(!threads.has(0));
const bytes = Uint8Array.of(1, 2);
assert.deepEqual(await pool.call({ type: "double", bytes: transfer(bytes) }), Uint8Array.of(2, 4));
assert.equal(bytes.length, 0);
const target = system.actorOf(Behaviors.receive((text, sender) => sender.tell(text + " back")));
assert.equal(await pool.call({ type: "ask", target }), "hello back");
await assert.rejects(pool.call({ type: "throw" }), RangeError);
await assert.rejects(pool.call({ type: "exit" }), /exited with code 3/);
await assert.rejects(pool.call({ type: "uncaught" }), /nobody catches this/);
await assert.rejects(pool.call({ type: "spin" }), /stuck for 3s/);
assert.ok(logged.includes("spinning"));
assert.ok(await pool.call({ type: "threadId" }) > 0);
await assert.rejects(system.actorOf(workerPool(module, "None", { size: 1 })).call({}), /named None; it exports Worker/);
await system.terminate();

const kit = await TestKit.create({ ambient: false, time: "virtual" });
assert.equal(await kit.actorOf(workerPool(module, "Worker")).call({ type: "threadId" }), 0);
await kit.close();
console.log("all passed");`;

Deno.test("a worker pool from the tarball", async (t) => {
  using project = folderWith({ "package.json": '{ "type": "module" }', "actor.js": ACTOR, "main.js": MAIN });
  await run(ROOT, [DENO, "task", "--quiet", "pack", project.at("troupe.tgz")]);
  await run(project.root, ["npm", "install", "--no-audit", "--no-fund", "./troupe.tgz"], { timeout: 900_000 });
  for (const command of [["node"], [DENO, "run", "--allow-read", "--no-prompt"]]) {
    await t.step(command[0] === "node" ? "Node" : "Deno", async () => {
      assert.match(await run(project.root, [...command, "main.js"]), /^all passed$/m);
    });
  }
});
