// What the programs on several nodes share. Each node runs at most one actor, which is named after its role.
import { type ActorSelection, Behaviors } from "@troupe/troupe";
import type { MultiNodeSpec } from "@troupe/troupe/multinode";

/** Starts this node's actor, which replies with what `answer` gives, unless that is undefined. */
export function serve<M>(spec: MultiNodeSpec, answer: (message: M) => unknown): void {
  const server = Behaviors.receive(async (message: M, sender) => {
    const reply = await answer(message);
    if (reply !== undefined && sender !== spec.system.deadLetters) sender.tell(reply);
  });
  spec.actorOf(server, spec.myself);
}

export async function actorOn(spec: MultiNodeSpec, role: string): Promise<ActorSelection> {
  return spec.system.actorSelection((await spec.node(role)).child("user", role));
}

/** Undefined when no reply comes in time. */
export async function tryAsk<R>(spec: MultiNodeSpec, role: string, message: unknown): Promise<R | undefined> {
  return await (await actorOn(spec, role)).ask<R>(message, { timeout: "400ms" }).catch(() => undefined);
}

/** Asks until a reply comes. */
export async function insist<R>(spec: MultiNodeSpec, role: string, message: unknown): Promise<R> {
  for (;;) {
    const reply = await tryAsk<R>(spec, role, message);
    if (reply !== undefined) return reply;
    await sleep(spec, 50);
  }
}

export function sleep(spec: MultiNodeSpec, millis: number): Promise<void> {
  return spec.system.scheduler.sleep(millis);
}

/** A number that starts at 0. A write returns "ok". */
export const REGISTER = {
  initial: 0,
  step: (state: number, input: number | "read"): { state: number; output: unknown } =>
    input === "read" ? { state, output: state } : { state: input, output: "ok" },
};

/** A prize that only the first to claim it wins. */
export const ONE_WINNER = {
  initial: false,
  step: (isTaken: boolean, _claimant: string) => ({ state: true, output: !isTaken }),
};
