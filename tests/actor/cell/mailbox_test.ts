import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { ActorRef } from "@troupe/troupe";
import { Mailbox } from "../../../actor/cell/mailbox.ts";

const SENDERS = [0, 1, 2].map((uid) => ({ uid }) as ActorRef);

/** Long runs from one sender, and stretches in which they take turns. */
const senderOf = (message: number) => SENDERS[message % 5000 < 2500 ? 0 : message % 3];

Deno.test("a mailbox behaves as a plain list does", async () => {
  const steps = fc.array(fc.tuple(fc.constantFrom("push", "take", "prepend"), fc.oneof(fc.nat(5), fc.nat(1500))));
  await fc.assert(
    fc.property(steps, (script) => {
      const mailbox = new Mailbox();
      const model: number[] = [];
      let next = 0;
      for (const [action, count] of [...script, ["take", Infinity] as const]) {
        if (action === "take") {
          for (const expected of model.splice(0, count)) {
            assert.ok(mailbox.firstMessage === expected && mailbox.firstSender === senderOf(expected));
            mailbox.dequeue();
          }
        } else {
          const queued = Array.from({ length: count }, () => ({ message: next, sender: senderOf(next++) }));
          if (action === "prepend") mailbox.prepend(queued);
          else for (const { message, sender } of queued) mailbox.enqueue(message, sender);
          model[action === "push" ? "push" : "unshift"](...queued.map(({ message }) => message));
        }
        assert.equal(mailbox.queueLength, model.length);
      }
      assert.equal(mailbox.firstMessage, undefined);
    }),
    { seed: 1, numRuns: 200 },
  );
});
