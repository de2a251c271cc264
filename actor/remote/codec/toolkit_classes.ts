import { ConfigError } from "../../../conf/mod.ts";
import { ActorPath } from "../../addressing/actor_path.ts";
import { Address } from "../../addressing/address.ts";
import * as errors from "../../errors.ts";
import { ActorCrashed, DeadLetter, UnhandledMessage } from "../../events/events.ts";
import { LogEvent } from "../../events/logger.ts";
import {
  ActorIdentity,
  Failure,
  Identify,
  Kill,
  PoisonPill,
  ReceiveTimeout,
  StopMessage,
  Terminated,
} from "../../messaging/messages.ts";
import { registerErrorClass, registerMessageClass } from "./message_classes.ts";

// The names are spelt out as keys, since a minifier renames classes. Add none: an older node could not decode it.
const BY_FIELDS: Record<string, { name: string; prototype: object }> = {
  ActorIdentity,
  Failure,
  Identify,
  ReceiveTimeout,
  Terminated,
  ActorInitializationError: errors.ActorInitializationError,
  ActorKilledError: errors.ActorKilledError,
  ActorNotFoundError: errors.ActorNotFoundError,
  AskTimeoutError: errors.AskTimeoutError,
  DeathPactError: errors.DeathPactError,
  SystemTerminatedError: errors.SystemTerminatedError,
  TerminationTimeoutError: errors.TerminationTimeoutError,
};

/** Registers the classes that the core itself sends. Calling it again changes nothing. */
export function registerToolkitClasses(): void {
  for (const [name, type] of Object.entries(BY_FIELDS)) registerMessageClass(type, { name: `troupe.${name}` });
  for (const [name, type] of Object.entries({ ...errors, ConfigError })) {
    if (type.prototype instanceof Error && !(name in BY_FIELDS)) registerErrorClass(type, name);
  }
  for (const event of [ActorCrashed, DeadLetter, LogEvent, UnhandledMessage]) {
    registerMessageClass<object>(event, { localOnly: true });
  }
  registerMessageClass(StopMessage, {
    name: "troupe.StopMessage",
    encode: (message) => message === Kill,
    decode: (isKill) => isKill ? Kill : PoisonPill,
  });
  registerMessageClass(Address, { name: "troupe.Address", encode: String, decode: Address.parse });
  registerMessageClass(ActorPath, {
    name: "troupe.ActorPath",
    encode: (path) => [path.address.toString(), ...path.elements],
    decode: ([address, ...elements]) => new ActorPath(Address.parse(address), elements.map(String)),
  });
}
