import { ActorCrashed, type ActorPath, type ActorRef, DeadLetter, UnhandledMessage } from "../../actor/mod.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { busyCells } from "./busy_actors.ts";
import { Recent } from "./recent.ts";
import { section, show, showRef } from "./show.ts";

const MOST_KEPT = 1000;
const PASS_THE_PROBE = "Send it with probe.send(ref, message) or ref.tell(message, probe.ref).";
const PASS_THE_SENDER = "An actor that passes a request on must pass its sender too, as in next.tell(message, sender).";

type Incident = DeadLetter | UnhandledMessage | ActorCrashed;

/** A system's recent dead letters, unhandled messages and crashes, and what they say about a missing message. */
export class Incidents {
  readonly recent: Recent<Incident> = new Recent(MOST_KEPT);
  /** The dead letters that the test expected. Failure messages leave them out. */
  readonly expected: WeakSet<DeadLetter> = new WeakSet();
  readonly #core: SystemCore;

  constructor(core: SystemCore) {
    this.#core = core;
    const record = (incident: Incident): void => this.recent.add(incident);
    for (const channel of [DeadLetter, UnhandledMessage, ActorCrashed]) {
      core.eventStream.subscribe<Incident>(record, channel);
    }
  }

  /** One section for each kind that occurred. */
  list(): string[] {
    const all = this.#unexpected(0);
    const describe = ({ message, sender, recipient }: DeadLetter): string =>
      `${show(message)} to ${showRef(recipient)}${this.#from(sender)}`;
    const crash = (crashed: ActorCrashed): string =>
      `${showRef(crashed.actor)}${during(crashed)}: ${show(crashed.error)} (${crashed.directive})`;
    return [
      section("Actor crashes", only(ActorCrashed, all), crash),
      section("Dead letters", only(DeadLetter, all), describe),
      section("Unhandled messages", only(UnhandledMessage, all), describe),
    ];
  }

  /**
   * The likely reasons why `probe` got no message, from the incidents after `mark`, and the error of a crash among them.
   * For an ask, `probe` is its reply address and `asked` is where it went. Programs inspect an ask's error, so there the
   * crash must be that of its own request.
   */
  explain(probe: ActorRef, mark: number, asked?: ActorPath): { causes: string[]; error: unknown } {
    const latestFirst = this.#unexpected(mark).reverse();
    const awaitsReply = ({ message, sender }: { message: unknown; sender?: ActorRef }): boolean =>
      sender === probe || mentions(message, probe);
    const deadLetters = only(DeadLetter, latestFirst);
    const undelivered = deadLetters.find(awaitsReply);
    const lostReply = deadLetters.find(({ recipient }) => recipient === this.#core.deadLetters.ref);
    const unhandled = only(UnhandledMessage, latestFirst).find(awaitsReply);
    const crashes = only(ActorCrashed, latestFirst);
    // The crash that stopped the recipient may have happened long before the message was sent.
    const isOfStopped = ({ actor, directive }: ActorCrashed): boolean =>
      directive === "stop" && (actor === undelivered?.recipient || actor.path === asked);
    const ownCrash = crashes.find(awaitsReply) ?? only(ActorCrashed, this.recent.toArray()).findLast(isOfStopped) ??
      crashes.find(({ actor }) => actor === undelivered?.recipient);
    const crash = ownCrash ?? crashes[0];
    const busy = busyCells(this.#core.root)
      .find((cell) => awaitsReply({ message: cell.currentMessage, sender: cell.currentSender }));
    const causes = [
      busy && `Likely cause: ${showRef(busy.self)} is still handling ${show(busy.currentMessage)}.`,
      crash &&
      `${ownCrash ? "Likely" : "Possible"} cause: ${showRef(crash.actor)} crashed before it replied${during(crash)}: ` +
        show(crash.error),
      lostReply &&
      `Likely cause: the reply ${show(lostReply.message)} went to dead letters, because the message that it answers ` +
        `had no sender. ${asked === undefined ? PASS_THE_PROBE : PASS_THE_SENDER}`,
      undelivered && undelivered !== lostReply && undelivered.recipient !== crash?.actor &&
      `Likely cause: ${show(undelivered.message)} never reached ${showRef(undelivered.recipient)}, which has ` +
        "stopped, does not exist or has a full mailbox.",
      unhandled && `Likely cause: ${showRef(unhandled.recipient)} did not handle ${show(unhandled.message)}.`,
    ];
    return { causes: causes.filter((cause) => typeof cause === "string"), error: (asked ? ownCrash : crash)?.error };
  }

  #unexpected(mark: number): Incident[] {
    const { muted } = this.#core.deadLetters;
    return this.recent.since(mark).filter((incident) =>
      !(incident instanceof DeadLetter) ||
      !(this.expected.has(incident) || muted.some((isMuted) => isMuted(incident.message)))
    );
  }

  #from(sender: ActorRef): string {
    return sender === this.#core.deadLetters.ref ? "" : ` from ${showRef(sender)}`;
  }
}

function only<T extends Incident>(kind: abstract new (...args: never[]) => T, incidents: Incident[]): T[] {
  return incidents.filter((incident): incident is T => incident instanceof kind);
}

function during({ message }: ActorCrashed): string {
  return message === undefined ? "" : `, while handling ${show(message)}`;
}

/** Whether `ref` is one of the message's fields, as a `replyTo` is. */
function mentions(message: unknown, ref: ActorRef): boolean {
  if (typeof message !== "object" || message === null || ArrayBuffer.isView(message)) return false;
  return message === ref || Object.values(message).includes(ref);
}
