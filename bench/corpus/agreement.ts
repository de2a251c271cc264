// Bugs of commit protocols, votes and quorums.
import assert from "node:assert/strict";
import { Behaviors } from "@troupe/troupe";
import type { MultiNodeSpec } from "@troupe/troupe/multinode";
import { type Bug, onNodes } from "./bug.ts";
import { actorOn, insist, ONE_WINNER, serve, sleep, tryAsk } from "./nodes.ts";

type Decision = "commit" | "abort";

const PARTICIPANTS = ["a", "b"];

/** A participant keeps the first decision that it makes or hears, and replies with it. */
function participate(spec: MultiNodeSpec, givesUp: boolean): void {
  let decision: Decision | undefined;
  serve(spec, (message: "prepare" | Decision) => {
    if (message !== "prepare") return decision ??= message;
    if (givesUp) spec.system.scheduler.scheduleOnce("600ms", () => decision ??= "abort");
    return decision === "abort" ? "no" : "yes";
  });
}

async function collectVotes(spec: MultiNodeSpec): Promise<Decision> {
  const votes = await Promise.all(PARTICIPANTS.map((role) => tryAsk(spec, role, "prepare")));
  return votes.every((vote) => vote === "yes") ? "commit" : "abort";
}

async function announce(spec: MultiNodeSpec, decision: Decision): Promise<Decision[]> {
  return [await insist(spec, "a", decision), await insist(spec, "b", decision)];
}

const participantGivesUp = onNodes({
  name: "two-phase commit: a prepared participant times out",
  failure: /the participants disagree/,
  shortest: "prepare, yes, prepare, yes, commit, its reply, the delay, commit, its reply",
}, {
  body: {
    async coordinator(spec) {
      const [a, b] = await announce(spec, await collectVotes(spec));
      assert.equal(a, b, "the participants disagree");
    },
  },
  boot: { a: (spec, isFixed) => participate(spec, !isFixed), b: (spec, isFixed) => participate(spec, !isFixed) },
});

const decisionNotLogged = onNodes({
  name: "two-phase commit: the decision is sent before it is logged",
  failure: /the participants disagree/,
  shortest:
    "run, prepare, yes, prepare, yes, commit, the crash, the restart, run, abort, its reply, abort, its reply, the outcome",
  crashable: ["coordinator"],
}, {
  body: {
    async client(spec) {
      const [a, b] = await insist<Decision[]>(spec, "coordinator", "run");
      assert.equal(a, b, "the participants disagree");
    },
  },
  boot: {
    a: (spec) => participate(spec, false),
    b: (spec) => participate(spec, false),
    coordinator: (spec, isFixed) =>
      serve(spec, async () => {
        const logged = await spec.storage.get<Decision>("decision");
        // A transaction that was begun and not decided is presumed to have aborted.
        if (logged === undefined) await spec.storage.set("decision", "abort");
        const decision = logged ?? await collectVotes(spec);
        if (isFixed) await spec.storage.set("decision", decision);
        const outcomes = await announce(spec, decision);
        if (!isFixed) await spec.storage.set("decision", decision);
        return outcomes;
      }),
  },
});

/** With its own vote, the voter's makes a majority of three. */
function standAfter(millis: number) {
  return async (spec: MultiNodeSpec) => {
    const election = spec.history(ONE_WINNER);
    await sleep(spec, millis);
    await election.record(spec.myself, () => insist<boolean>(spec, "voter", spec.myself));
  };
}

const doubleVote = onNodes({
  name: "a double vote after a restart",
  failure: /not linearizable/,
  shortest: "the request, the vote, the crash, the restart, the request, the vote",
  crashable: ["voter"],
}, {
  body: { a: standAfter(0), b: standAfter(200) },
  boot: {
    async voter(spec, isFixed) {
      let votedFor = await spec.storage.get("vote");
      serve(spec, async (candidate: string) => {
        votedFor ??= candidate;
        if (isFixed) await spec.storage.set("vote", votedFor);
        return votedFor === candidate;
      });
    },
  },
});

function replicate(spec: MultiNodeSpec): void {
  let hasEntry = false;
  serve(spec, (message: "append" | "check") => message === "check" ? hasEntry : (hasEntry = true, spec.myself));
}

const countedTwice = onNodes({
  name: "a quorum counts one replica twice",
  failure: /a replica lacks a committed entry/,
  shortest: "the partition, the lost append, append, its reply, the lost append, append, its reply, check, its reply",
}, {
  body: {
    async leader(spec, isFixed) {
      const acks: string[] = [], replicas = [await actorOn(spec, "a"), await actorOn(spec, "b")];
      const counter = spec.actorOf(
        Behaviors.receive((from: string) => {
          if (!(isFixed && acks.includes(from))) acks.push(from);
        }),
        "counter",
      );
      while (acks.length < 2) {
        for (const replica of replicas) replica.tell("append", counter);
        await sleep(spec, 200);
      }
      for (const role of PARTICIPANTS) assert(await insist(spec, role, "check"), "a replica lacks a committed entry");
    },
  },
  boot: { a: replicate, b: replicate },
});

export const AGREEMENT: Bug[] = [participantGivesUp, decisionNotLogged, doubleVote, countedTwice];
