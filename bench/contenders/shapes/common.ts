import { Actor, type ActorRef } from "@troupe/troupe";

/** For the ask that waits for a whole round. */
export const PATIENT = { timeout: "5 minutes" };

/** Answers each number with itself. */
export class Echo extends Actor<number> {
  receive(message: number, sender: ActorRef): void {
    sender.tell(message);
  }
}

/** `count` values, each made from its index. */
export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
