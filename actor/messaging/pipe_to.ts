import type { Receiver, SendOptions } from "../actor_ref.ts";
import { Failure } from "./messages.ts";

/**
 * Sends the value of `promise` to `receiver`, or a {@linkcode Failure} when it rejects or its value cannot be sent.
 * Unlike `await`, this lets an actor handle other messages meanwhile.
 */
export function pipeTo<T>(promise: PromiseLike<T>, receiver: Receiver<T | Failure>, options: SendOptions = {}): void {
  if (typeof receiver?.tell !== "function") {
    throw new TypeError(`Cannot pipe to this ${typeof receiver}: pass a ref or a selection`);
  }
  Promise.resolve(promise)
    .then((value) => receiver.tell(value, options.sender))
    .catch((error) => receiver.tell(new Failure(error), options.sender));
}
