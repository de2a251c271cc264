import { type ActorRef, recipientOf } from "../actor_ref.ts";
import { Cell } from "../cell/cell.ts";
import { subtreeOf } from "../cell/lifecycle.ts";
import type { MonitoringHost } from "../events/monitoring.ts";
import type { SystemCore } from "./system_core.ts";

/** Remembers each class name, since a stopped actor has no instance to ask. */
const classNames = new WeakMap<Cell, string>();

function actorClassOf(ref: ActorRef): string | undefined {
  const cell = recipientOf(ref);
  if (!(cell instanceof Cell)) return undefined;
  let name = classNames.get(cell);
  if (name === undefined && cell.actor !== undefined) classNames.set(cell, name = cell.actor.constructor.name);
  return name;
}

/** Connects a system's `Monitoring` to its actors. */
export function monitoringHost(core: SystemCore): MonitoringHost {
  return {
    actorClassOf,
    actors: () =>
      subtreeOf(core.userGuardian).slice(1).map(({ self, mailbox }) => ({
        ref: self,
        actorClass: actorClassOf(self) ?? "unknown",
        mailboxSize: mailbox.size,
      })),
    observersChanged: () => {},
    callbackFailed: (what, error) => core.callbackFailed(what, error),
  };
}
