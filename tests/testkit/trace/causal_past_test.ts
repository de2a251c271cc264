import assert from "node:assert/strict";
import { causalPast } from "../../../testkit/trace/causal_past.ts";
import { Trace } from "../../../testkit/trace/trace.ts";

const [a, b, c] = [..."abc"].map((name) => ({ node: name, name }));

function recorder() {
  const trace = new Trace(100, () => 0);
  const send = (text: string, from: typeof a, to: typeof a) => trace.add("message", text, from, to)!;
  const deliver = (text: string, from: typeof a, to: typeof a) => trace.handled(send(text, from, to), true);
  const pastAt = (actor: typeof a) => {
    const failure = trace.add("failure", "failed", undefined, actor)!;
    return causalPast(trace.events, failure, []).map(({ text }) => text).slice(0, -1);
  };
  return { trace, send, deliver, pastAt };
}

Deno.test("what an actor handled only after it had sent its message is not in the past", () => {
  const { trace, send, deliver, pastAt } = recorder();
  deliver("cause", c, a);
  const waiting = send("still in the mailbox", c, a);
  deliver("effect", a, b);
  trace.handled(waiting, true);
  send("never handled", a, b);
  assert.deepEqual(pastAt(b), ["cause", "effect"]);
});

Deno.test("a remote message depends on what happened before it left, and not before it arrived", () => {
  const { trace, send, deliver, pastAt } = recorder();
  trace.depart("key", "remote", a, b);
  deliver("meanwhile", c, a);
  const { index } = trace.arrive("key")!;
  trace.handled(Object.assign(send("remote", a, b), { origin: { participant: a, index } }), true);
  assert.deepEqual(pastAt(b), ["remote"]);
});

Deno.test("faults, and the lost messages of those involved, are always shown", () => {
  const { trace, deliver, pastAt } = recorder();
  trace.note("fault", "paused c");
  trace.add("dropped", "lost by a", a, c);
  trace.add("dropped", "lost by a bystander", c, c);
  deliver("effect", a, b);
  assert.deepEqual(pastAt(b), ["paused c", "lost by a", "effect"]);
});
