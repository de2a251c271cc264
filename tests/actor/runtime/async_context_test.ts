import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { Actor, type ActorRef, ActorSystem, Behaviors, gracefulStop } from "@troupe/troupe";
import { denoAccess, portableAccess } from "../../../actor/runtime/async_context.ts";
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import { crash, inside, openSystem, Puppet } from "../support.ts";

const tenant = new AsyncLocalStorage<string>();
const current = () => tenant.getStore() ?? "none";
const reporter = Behaviors.receive((_, sender) => sender.tell(current()));
const PROPAGATING = "actor.propagate-context = on";

for (const [name, access] of Object.entries({ Deno: denoAccess()!, portable: portableAccess() })) {
  Deno.test(`the ${name} access restores a context, and confines enterWith`, () => {
    const saved = tenant.run("a", access.capture);
    tenant.run("b", () => {
      access.run(saved, () => tenant.enterWith("leaked"));
      access.confine((value) => tenant.enterWith(value), "leaked");
      assert.deepEqual([access.run(saved, current), access.run(access.empty, current), current()], ["a", "none", "b"]);
    });
  });
}

Deno.test("a task of the real clock sees neither the context that armed the host's timer nor an earlier task's", async () => {
  const clock = new RealClock();
  const seen = [..."abcdefghij"].map((name, index) =>
    new Promise((resolve) => {
      tenant.run(name, () => clock.schedule(index < 9 ? 1 : 10, () => (resolve(current()), tenant.enterWith(name))));
    })
  );
  assert.deepEqual(await Promise.all(seen), Array(10).fill("none"));
  clock.close();
});

Deno.test("by default, handlers and hooks see no context: not the creator's, the waker's or an earlier handler's", async () => {
  const seen: string[] = [];
  const look = () => void (seen.push(current()), tenant.enterWith("leaked"));
  class Careless extends Actor {
    override preStart = look;
    override postStop = look;
    async receive(isAsync: unknown) {
      look();
      if (isAsync) await 0;
    }
  }
  await using system = await tenant.run("creator", () => openSystem());
  await tenant.run("waker", () => {
    const refs = [system.actorOf(Careless), system.actorOf(Careless), system.actorOf(Behaviors.receive(look))];
    for (const ref of refs) [false, true, false].forEach((message) => ref.tell(message));
    return Promise.all(refs.map((ref) => gracefulStop(ref)));
  });
  assert.deepEqual(seen, Array(13).fill("none"));
});

Deno.test("code that awaits an ask keeps its own context", async () => {
  await using system = await openSystem(PROPAGATING);
  const ref = system.actorOf(Behaviors.receive((_, sender) => tenant.run("replier", () => sender.tell(1))));
  assert.equal(await tenant.run("a", () => ref.ask(1).then(current)), "a");
});

Deno.test("with propagation, each handler runs in its sender's context, also after an await and a forward", async () => {
  await using system = await openSystem(PROPAGATING);
  const last = system.actorOf(reporter);
  const first = system.actorOf(Behaviors.receive(async (message, sender) => last.forward(await message, sender)));
  const asks = [tenant.run("a", () => first.ask(1)), first.ask(1), tenant.run("b", () => first.call({}))];
  assert.deepEqual(await Promise.all(asks), ["a", "none", "b"]);
});

Deno.test("with propagation, a stashed message keeps its context, also over a restart", async () => {
  let isOpen = false;
  class Gate extends Actor {
    receive(message: unknown, sender: ActorRef) {
      if (typeof message === "function") return isOpen = true, message(this);
      if (isOpen) sender.tell(current());
      else this.context.stash();
    }
  }
  await using system = await openSystem(PROPAGATING);
  for (const open of [({ context }: Gate) => context.unstashAll(), crash()]) {
    isOpen = false;
    const gate = system.actorOf(Gate);
    const asks = ["a", "b"].map((name) => tenant.run(name, () => gate.ask(1)));
    tenant.run("opener", () => gate.tell(open));
    assert.deepEqual(await Promise.all(asks), ["a", "b"]);
  }
});

Deno.test("with propagation, a piped result has the context of its handler, and a Terminated not that of the stopper", async () => {
  await using system = await openSystem(PROPAGATING);
  const ref = system.actorOf(Puppet), target = system.actorOf(Puppet);
  const piped = new Promise((resolve) => {
    tenant.run(
      "a",
      () => inside(ref, ({ context }) => context.pipeToSelf(Promise.resolve(), () => () => resolve(current()))),
    );
  });
  assert.equal(await piped, "a");
  const watched = new Promise((resolve) =>
    inside(ref, ({ context }) => context.watchWith(target, () => resolve(current())))
  );
  await inside(ref, () => {});
  await tenant.run("stopper", () => gracefulStop(target));
  assert.equal(await watched, "none");
});

Deno.test("with propagation, a failure is logged in the context of its message", async () => {
  const seen: string[] = [];
  const logSink = () => void seen.push(current());
  await using system = await ActorSystem.create("app", { ambient: false, config: PROPAGATING, logSink });
  const ref = system.actorOf(Puppet);
  tenant.run("a", () => ref.tell(crash()));
  tenant.run("b", () => ref.tell(() => Promise.reject(new Error("boom"))));
  await gracefulStop(ref);
  assert.deepEqual(seen, ["a", "b"]);
});
