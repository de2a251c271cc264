import { type ActorRef, recipientOf } from "../actor_ref.ts";
import { BehaviorActor } from "../behaviors.ts";
import { Cell } from "../cell/cell.ts";
import { subtreeOf } from "../cell/lifecycle.ts";
import { attempt, type MonitoringHost, type Observer, runObserved } from "../events/monitoring.ts";
import { CONTEXT_PROPAGATION, joinInterceptors, type MessageInterceptor } from "../messaging/interceptor.ts";
import { isToolkitTraffic } from "../messaging/toolkit_traffic.ts";
import { isThenable } from "../util/thenable.ts";
import type { SystemCore } from "./system_core.ts";

/** Remembers each class name, since a stopped actor has no instance to ask. */
const classNames = new WeakMap<Cell, string>();

/** Stands in place of an observer's note for a message that it is not shown. */
const UNOBSERVED = Symbol("unobserved");

/** Behaviors share one class, so one is named after the function that made it, if that has a name. */
function nameOf({ actor, props }: Cell): string | undefined {
  if (typeof props !== "function") return "Behavior";
  if (actor instanceof BehaviorActor) return props.name || "Behavior";
  if (actor !== undefined) return actor.constructor.name || "Actor";
  return props.prototype?.receive === undefined ? undefined : props.name || "Actor";
}

function actorClassOf(ref: ActorRef): string | undefined {
  const cell = recipientOf(ref);
  if (!(cell instanceof Cell)) return undefined;
  let name = classNames.get(cell);
  if (name === undefined && (name = nameOf(cell)) !== undefined) classNames.set(cell, name);
  return name;
}

function isApplicationActor(core: SystemCore, ref: ActorRef): boolean {
  let cell = recipientOf(ref) as Cell;
  while (cell.parent !== undefined && cell.parent !== core.userGuardian) cell = cell.parent;
  return cell.parent !== undefined;
}

/** Shows an observer the messages of the application's actors, and not the toolkit's own traffic. */
function interceptorFor(core: SystemCore, observer: Observer): MessageInterceptor {
  return {
    capture(recipient, message) {
      if (isToolkitTraffic(message) || !isApplicationActor(core, recipient)) return UNOBSERVED;
      return attempt(core, () => observer.messageQueued?.(recipient, message));
    },
    around({ self: ref, message, sender, mailboxSize }, note, handle) {
      if (note === UNOBSERVED || isToolkitTraffic(message)) return handle();
      const handling = { ref, actorClass: actorClassOf(ref) ?? "unknown", mailboxSize, message, sender };
      return runObserved(core, (run) => observer.aroundMessage?.(handling, note, run), () => {
        const result = handle();
        // Some thenables, such as query builders, do their work again for each call of `then`.
        return isThenable(result) ? Promise.resolve(result) : result;
      });
    },
  };
}

/** What a system's messages pass through: context propagation if it is on, and inside it the observers. */
export function buildInterceptor(core: SystemCore, observers: readonly Observer[]): MessageInterceptor | undefined {
  return observers.filter((observer) => observer.aroundMessage ?? observer.messageQueued)
    .map((observer) => interceptorFor(core, observer))
    .reduce<MessageInterceptor | undefined>(
      joinInterceptors,
      core.settings.propagatesContext ? CONTEXT_PROPAGATION : undefined,
    );
}

/** Connects a system's `Monitoring` to its actors. */
export function monitoringHost(core: SystemCore): MonitoringHost {
  return {
    actorClassOf,
    actors: () =>
      subtreeOf(core.userGuardian).slice(1).map(({ self, waitingMessages }) => ({
        ref: self,
        actorClass: actorClassOf(self) ?? "unknown",
        mailboxSize: waitingMessages,
      })),
    observersChanged: (observers) => core.interceptor = buildInterceptor(core, observers),
    callbackFailed: (what, error) => core.callbackFailed(what, error),
  };
}
