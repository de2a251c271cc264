import { ActorRef, type Receiver, recipientOf, type SendOptions } from "../actor_ref.ts";
import type { MessagingHost } from "./host.ts";
import { Failure } from "./messages.ts";

/** The key under which a receiver that is no ref, such as a selection, names its system. */
export const HOST = Symbol("host");

function hostOf(receiver: object): MessagingHost | undefined {
  return receiver instanceof ActorRef ? recipientOf(receiver).core : Reflect.get(receiver, HOST);
}

/**
 * Sends the value of `promise` to `receiver`, or a {@linkcode Failure} when it rejects or its value cannot be sent.
 * Unlike `await`, this lets an actor handle other messages meanwhile.
 */
export function pipeTo<T>(promise: PromiseLike<T>, receiver: Receiver<T | Failure>, options: SendOptions = {}): void {
  if (typeof receiver?.tell !== "function") {
    throw new TypeError(`Cannot pipe to this ${typeof receiver}: pass a ref or a selection`);
  }
  const host = hostOf(receiver);
  host?.strict.checkOptions(options, ["sender"], "pipeTo");
  const work = Promise.resolve(promise);
  const sent = work
    .then((value) => receiver.tell(value, options.sender))
    .catch((error) => receiver.tell(new Failure(error), options.sender));
  // `trackWork` ignores a rejection. If even the Failure cannot be sent, that must still be an unhandled one.
  host?.trackWork(sent.catch((error) => void Promise.reject(error)));
}
