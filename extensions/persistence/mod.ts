export { PersistError, RecoveryError } from "./errors.ts";
export { type EventJournal, Journal, type StoredEvent } from "./journal.ts";
export { PersistentActor, type PersistentActorOptions } from "./persistent_actor.ts";
