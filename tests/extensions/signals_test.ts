import assert from "node:assert/strict";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { ActorSystem } from "@troupe/troupe";

const ON = "actor.terminate-on-signals = on";

async function start(...args: string[]) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", fileURLToPath(import.meta.resolve("./fixtures/signalled.ts")), ...args],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const reader = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  let output = "";
  async function prints(text: string) {
    while (!output.includes(text)) output += (await reader.read()).value ?? assert.fail(`no "${text}" in: ${output}`);
  }
  await prints("ready");
  return {
    child,
    prints,
    async [Symbol.asyncDispose]() {
      await child.stdin.close().catch(() => {});
      await child[Symbol.asyncDispose]();
      await reader.cancel();
    },
  };
}

for (const signal of ["SIGTERM", "SIGINT"] as const) {
  Deno.test(`${signal} drains the system and lets the process end, with no permission`, async () => {
    await using program = await start(ON);
    program.child.kill(signal);
    await program.prints(`Received ${signal}`);
    await program.child.stdin.close();
    await program.prints("handled 100");
    assert.equal((await program.child.status).code, 0);
  });
}

Deno.test("a second signal exits at once", async () => {
  await using program = await start(`${ON}, actor.termination-timeout = 1 hour`);
  program.child.kill("SIGTERM");
  await program.prints("Received SIGTERM");
  program.child.kill("SIGINT");
  assert.equal((await program.child.status).code, 130);
});

Deno.test("a process that outlives its system after a signal is ended", async () => {
  await using program = await start(`${ON}, actor.termination-timeout = 300ms`, "linger");
  await program.child.stdin.close();
  program.child.kill("SIGTERM");
  await program.prints("The process still runs 300ms after its system terminated");
  assert.equal((await program.child.status).code, 143);
});

Deno.test("only a system that asks for it listens, and only while it runs", async () => {
  const listeners = () => process.listenerCount("SIGTERM") + process.listenerCount("SIGINT"), before = listeners();
  await using _plain = await ActorSystem.create("app", { ambient: false });
  assert.equal(listeners(), before);
  const systems = await Promise.all([1, 2].map(() => ActorSystem.create("app", { ambient: false, config: ON })));
  for (const system of systems) {
    assert.equal(listeners(), before + 2);
    system.terminate();
    await system.whenTerminated;
  }
  assert.equal(listeners(), before);
});
