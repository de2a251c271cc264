import assert from "node:assert/strict";
import { Actor, ActorCrashed, ActorNotFoundError, ActorPath, Address, DeadLetter, gracefulStop } from "@troupe/troupe";
import { echo, inside, openKit, openSystem, Puppet } from "../support.ts";

Deno.test("children have paths under their parent, and names are unique until the actor has stopped", async () => {
  await using system = await openSystem();
  const parent = system.actorOf(Puppet, "parent");
  const child = await inside(parent, ({ context }) => context.actorOf(Puppet, "child"));
  assert.equal(child.path.toString(), "troupe://app/user/parent/child");
  assert.equal(await inside(child, ({ context }) => context.parent), parent);
  assert.deepEqual(await inside(parent, ({ context }) => [context.children, context.child("child")]), [[child], child]);

  assert.throws(() => system.actorOf(echo, "parent"), /troupe:\/\/app\/user\/parent: the name is taken$/);
  system.stop(parent);
  assert.throws(() => system.actorOf(echo, "parent"), /still stopping/);
  await gracefulStop(parent);
  const successor = system.actorOf(echo, "parent");
  assert.ok(successor.path.equals(parent.path));
  await assert.rejects(parent.ask("old ref"), /has stopped/);
});

Deno.test("names that would be ambiguous in a path are refused", async () => {
  await using system = await openSystem();
  for (const name of ["", "$a", "a/b", "a*", "a?", "a#1", ".", "..", "a\n"]) {
    assert.throws(() => system.actorOf(echo, name), /Cannot name an actor/, JSON.stringify(name));
  }
  for (const name of ["__proto__", "ünï cödé", "a.b$"]) {
    const ref = system.actorOf(echo, name);
    assert.equal(await system.actorSelection(ref.path.toString()).resolveOne(), ref);
  }
});

Deno.test("an actor can only be made by actorOf, and a factory must make a new one", async () => {
  await using kit = await openKit();
  assert.throws(() => new Puppet(), /Cannot create Puppet with new: use actorOf/);
  // @ts-expect-error not a recipe
  assert.throws(() => kit.system.actorOf({}), /pass a class that extends Actor/);
  kit.system.eventStream.subscribe(kit.ref, ActorCrashed);
  const used = await inside(kit.system.actorOf(Puppet), (actor) => actor);
  kit.system.actorOf(() => used);
  assert.match(String((await kit.expectMsgClass(ActorCrashed)).error), /must return a new Actor/);
});

Deno.test("context and self work in field initializers", async () => {
  await using system = await openSystem();
  class Early extends Actor {
    child = this.context.actorOf(echo, "child");
    path = this.self.path.name;
    receive() {}
  }
  system.actorOf(Early, "early");
  await system.actorOf(echo).ask("started after it");
  assert.equal(await system.actorSelection("/user/early/child").ask("hi"), "hi");
});

Deno.test("selections match wildcards, relative paths and generated names", async () => {
  await using kit = await openKit();
  const parent = kit.system.actorOf(Puppet, "p");
  const [w1, w2, w10, unnamed] = await inside(
    parent,
    ({ context }) => ["w1", "w2", "w10", undefined].map((name) => context.actorOf(Puppet, name)),
  );
  const matches = async (path: string) => {
    kit.system.actorSelection(path).tell((actor: Puppet) => kit.ref.tell(actor.self));
    return await kit.receiveWhile((ref) => ref, { max: "1s" });
  };
  assert.deepEqual(await matches("/user/p/*"), [w1, w2, w10, unnamed]);
  assert.deepEqual(await matches("/user/*/w?"), [w1, w2]);
  assert.deepEqual(await matches("/user/p/*1*"), [w1, w10, ...unnamed.path.name.includes("1") ? [unnamed] : []]);
  assert.deepEqual(await matches("/user/p/*/.."), [parent]);
  assert.deepEqual(await matches(unnamed.path.toString()), [unnamed]);
  assert.equal(await inside(w1, ({ context }) => context.actorSelection("../w2").resolveOne()), w2);
});

Deno.test("a selection without a match gives a dead letter, and resolveOne rejects", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, DeadLetter);
  for (const path of ["/user/nobody", "troupe://other@127.0.0.1:1/user/a"]) {
    const selection = kit.system.actorSelection(path);
    selection.tell("x");
    assert.ok((await kit.expectMsgClass(DeadLetter)).recipient.path.equals(selection.path));
    await assert.rejects(selection.resolveOne(), ActorNotFoundError);
  }
});

Deno.test("addresses and paths read back what they write", () => {
  for (const text of ["troupe://a/", "troupe://a@host.example:2552/user/x", "troupe://a-1@[::1]:1/user/x/$y"]) {
    assert.equal(ActorPath.parse(text).toString(), text);
  }
  assert.equal(Address.parse("troupe://a@[::1]:7").host, "::1");
  for (const bad of ["akka://a", "troupe://a@host", "troupe://a@h:70000", "troupe://a.b", "/user/a"]) {
    assert.throws(() => ActorPath.parse(bad), /Cannot read the address/, bad);
  }
  assert.throws(() => new Address("a b"), /as a system name/);
});

Deno.test("a hierarchy 20,000 deep starts and stops", async () => {
  const system = await openSystem();
  let stopped = 0;
  const deepest = await new Promise<ActorPath>((resolve) => {
    class Link extends Actor<number> {
      receive(depth: number) {
        if (depth === 20_000) resolve(this.self.path);
        else this.context.actorOf(Link).tell(depth + 1);
      }
      override postStop() {
        stopped++;
      }
    }
    system.actorOf(Link).tell(1);
  });
  await system.terminate();
  assert.deepEqual([deepest.elements.length, stopped], [20_001, 20_000]);
});

Deno.test("a selection of a sibling outlives the actor that made it", async () => {
  await using system = await openSystem();
  const sibling = system.actorOf(echo, "sibling"), maker = system.actorOf(Puppet);
  const selection = await inside(maker, ({ context }) => context.actorSelection("../sibling"));
  await gracefulStop(maker);
  assert.equal(await selection.resolveOne(), sibling);
});
