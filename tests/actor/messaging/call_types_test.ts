// Right and wrong programs. The compiler is the judge: each wrong line must be refused, or the file does not check.
import assert from "node:assert/strict";
import { Actor, type ActorRef, type Behavior, Behaviors, pipeTo, type ReplyTo, Routers } from "@troupe/troupe";
import { TestActorRef } from "@troupe/troupe/testkit";
import { openKit } from "../support.ts";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** Compiles only when the promise is of exactly `Expected`. */
const resolvesTo =
  <Expected>() => <Actual>(_: Promise<Actual>, ..._same: Same<Expected, Actual> extends true ? [] : [never]) => {};

type Paid = { ok: true; receipt: string } | { ok: false; reason: string };
type Command =
  | { type: "add"; item: string }
  | { type: "total"; replyTo: ReplyTo<number> }
  | { type: "pay"; cents: number; note?: string; tags?: string[]; replyTo: ReplyTo<Paid> }
  | { type: "clear"; replyTo: ReplyTo<void> }
  | { type: "find"; readonly replyTo: ReplyTo<string | undefined> }
  | { type: "save"; replyTo?: ReplyTo<boolean> }
  | { type: "list"; replyTo: ActorRef<string[]> }
  | "ping";

class Cart extends Actor<Command> {
  receive(command: Command) {
    if (command !== "ping" && command.type === "total") command.replyTo.tell(3);
  }
}

function _rightCalls(cart: ActorRef<Command>, tested: TestActorRef<Cart>, untyped: ActorRef, signal: AbortSignal) {
  resolvesTo<number>()(cart.call({ type: "total" }));
  resolvesTo<number>()(cart.call({ type: "total" }, { timeout: "1s", signal }));
  resolvesTo<Paid>()(cart.call({ type: "pay", cents: 1 }));
  resolvesTo<Paid>()(cart.call({ type: "pay", cents: 1, note: "tea", tags: ["a"] }));
  resolvesTo<void>()(cart.call({ type: "clear" }));
  resolvesTo<string | undefined>()(cart.call({ type: "find" }));
  resolvesTo<boolean>()(cart.call({ type: "save" }));
  resolvesTo<string[]>()(cart.call({ type: "list" }));
  resolvesTo<number>()(tested.call({ type: "total" }));
  resolvesTo<unknown>()(untyped.call({ anything: 1 }));
  const either = {} as { type: "total" } | { type: "pay"; cents: number };
  resolvesTo<number | Paid>()(cart.call(either));
}

function _wrongCalls(cart: ActorRef<Command>, numbers: ActorRef<number>, replyTo: ReplyTo<number>) {
  // @ts-expect-error the message has no replyTo
  cart.call({ type: "add", item: "tea" });
  // @ts-expect-error nor has this one
  cart.call("ping");
  // @ts-expect-error no message of this actor has one
  numbers.call(1);
  // @ts-expect-error there is no such message
  cart.call({ type: "totl" });
  // @ts-expect-error a field is missing
  cart.call({ type: "pay" });
  // @ts-expect-error a field has the wrong type
  cart.call({ type: "pay", cents: "1" });
  // @ts-expect-error an optional field is misspelt
  cart.call({ type: "pay", cents: 1, notes: "tea" });
  // @ts-expect-error the field belongs to another message
  cart.call({ type: "total", cents: 1 });
  // @ts-expect-error the call fills in replyTo
  cart.call({ type: "total", replyTo });
  // @ts-expect-error the reply is a number
  const _text: Promise<string> = cart.call({ type: "total" });
  // @ts-expect-error the caller forgets that paying can fail
  const _paid: Promise<{ ok: true; receipt: string }> = cart.call({ type: "pay", cents: 1 });
}

function _replies(
  paid: ReplyTo<Paid>,
  done: ReplyTo<void>,
  any: ActorRef,
  onlyOk: ActorRef<{ ok: true; receipt: string }>,
) {
  paid.tell({ ok: false, reason: "declined" });
  paid.fail(new Error("down"));
  done.tell();
  pipeTo(Promise.resolve<Paid>({ ok: true, receipt: "r" }), paid);
  const _wider: ReplyTo<Paid> = any;
  const _narrower: ReplyTo<{ ok: false; reason: string }> = paid;
  // @ts-expect-error the reply has the wrong type
  paid.tell(3);
  // @ts-expect-error the reply is missing
  paid.tell();
  // @ts-expect-error this ref does not accept every reply
  const _forgetful: ReplyTo<Paid> = onlyOk;
  // @ts-expect-error nor does this reply address
  const _other: ReplyTo<Paid | number> = paid;
}

function _refsStayLenient(cart: ActorRef<Command>, text: ActorRef<string>) {
  const _untyped: ActorRef = cart;
  const _wider: ActorRef<string | number> = text;
  // @ts-expect-error these have nothing in common
  const _other: ActorRef<number> = text;
}

type Event = { type: "gone" } | { type: "done"; value: number } | { type: "failed"; error: unknown };

class _Complete extends Actor<Event> {
  receive() {
    const { context } = this, work = Promise.resolve(1);
    context.watchWith(context.parent, { type: "gone" });
    context.pipeToSelf(work, (value) => ({ type: "done", value }), (error) => ({ type: "failed", error }));
    context.setReceiveTimeout("1s", { ignore: (event) => event.type === "done" });
    // @ts-expect-error this is not one of the actor's messages
    context.watchWith(context.parent, { type: "left" });
    // @ts-expect-error the value is a number
    context.pipeToSelf(Promise.resolve("1"), (value) => ({ type: "done", value }));
    // @ts-expect-error this is not one of the actor's messages
    context.pipeToSelf(work, (value) => ({ type: "done", value }), (error) => error);
  }
}

const _fitsAnyType: Behavior<Event>[] = [Behaviors.empty, Behaviors.ignore, Behaviors.receive(() => Behaviors.ignore)];

Deno.test("a call is typed through a plain ref, a TestActorRef, a router and a selection", async () => {
  await using kit = await openKit();
  const totals: number[] = [
    await kit.actorOf(Cart).call({ type: "total" }),
    await new TestActorRef(kit.system, Cart).call({ type: "total" }),
    await kit.actorOf(Routers.pool(Cart, { size: 2 })).call({ type: "total" }),
    await kit.system.actorSelection<Command>(kit.actorOf(Cart).path).call({ type: "total" }),
  ];
  assert.deepEqual(totals, [3, 3, 3, 3]);
});
