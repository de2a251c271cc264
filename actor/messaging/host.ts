import type { ActorRef } from "../actor_ref.ts";
import type { Address } from "../addressing/address.ts";
import type { Clock } from "../runtime/clock.ts";
import type { Asks } from "./ask.ts";
import type { MessageTap } from "./message_tap.ts";

/**
 * What recipients and asks need from their system.
 * @internal
 */
export interface MessagingHost {
  readonly address: Address;
  readonly clock: Clock;
  readonly state: "running" | "terminating" | "terminated";
  readonly settings: { readonly askTimeout: number; readonly terminationTimeout: number };
  readonly tap: MessageTap | undefined;
  readonly strict: {
    report(problem: string | undefined): void;
    checkOptions(options: unknown, known: readonly string[], where: string): void;
  };
  readonly asks: Asks;
  readonly deadLetters: {
    readonly ref: ActorRef;
    publish(message: unknown, sender: ActorRef | undefined, recipient: ActorRef, reason: string): void;
  };
  /** The open recipients under `/temp`, by name. */
  readonly temporaries: Map<string, ActorRef>;
  /** Notes work that goes on in the background, so that a drain waits for it. */
  trackWork(work: PromiseLike<unknown>): void;
  nextUid(): number;
  isLocal(address: Address): boolean;
}
