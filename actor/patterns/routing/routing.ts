import type { ActorContext } from "../../actor_context.ts";
import type { ActorRef, Receiver } from "../../actor_ref.ts";
import { coreOf } from "../../actor_system.ts";
import { errorMessage } from "../../errors.ts";
import { Tuning } from "../tuning.ts";
import { type Chooser, createChooser, hashOf, type Routee, ROUTING_LOGICS, type RoutingLogic } from "./logic.ts";
import { Broadcast, GetRoutees } from "./messages.ts";
import { isInstance } from "../../util/is_instance.ts";

/** Options of every router. */
export interface RouterOptions<M> {
  /** The default is consistent-hash when there is a `hashKey`, and otherwise `router.logic`. */
  logic?: RoutingLogic;
  /** For consistent-hash: messages with equal keys go to the same routee. */
  hashKey?: (message: M) => string | number | bigint;
  /** A config section whose keys, those of `router`, win over these options. */
  configPath?: string;
}

/** The names in `RouterOptions`. */
export const ROUTER_OPTIONS: readonly string[] = ["logic", "hashKey", "configPath"];

/** The part that all router actors share: a changing set of routees, and the passing on of messages. */
export class Routing<M> {
  readonly tuning: Tuning<RouterOptions<M> & { size?: number }>;
  readonly #context: ActorContext;
  readonly #choose: Chooser;
  /** Copied on each change: with a synchronous dispatcher, a routee may stop while a loop is sending to the list. */
  #routees: readonly Routee[] = [];

  constructor(context: ActorContext, options: RouterOptions<M>) {
    const implied = options.hashKey === undefined ? undefined : "consistent-hash";
    this.tuning = new Tuning(context.system, "router", { ...options, logic: options.logic ?? implied });
    const logic = this.tuning.choice("logic", ROUTING_LOGICS);
    this.#context = context;
    this.#choose = createChooser(logic, coreOf(context.system).random, options.hashKey);
  }

  get size(): number {
    return this.#routees.length;
  }

  /** Consistent hashing assigns keys by `name`. Adding a receiver again replaces it. */
  add(receiver: Receiver, name: string): void {
    this.remove(receiver);
    this.#routees = [...this.#routees, { receiver, seed: hashOf(name) }];
  }

  /** Returns whether it was a routee. */
  remove(receiver: Receiver): boolean {
    const before = this.size;
    this.#routees = this.#routees.filter((routee) => routee.receiver !== receiver);
    return this.size < before;
  }

  /** Passes a message on with its sender. One that has nowhere to go becomes a dead letter. */
  route(message: unknown, sender: ActorRef): void {
    const { self, log, system } = this.#context;
    if (isInstance(message, GetRoutees)) return sender.tell(this.#routees.map(({ receiver }) => receiver), self);
    if (this.size === 0) return this.drop(message, sender, "the router has no routees");
    if (isInstance(message, Broadcast)) return this.#routees.forEach((to) => to.receiver.tell(message.message, sender));
    let chosen: readonly Routee[];
    try {
      chosen = this.#choose(this.#routees, message);
    } catch (error) {
      // Failing here would restart every worker of a pool over one bad message.
      coreOf(system).onCallbackError?.(`hashKey of ${self.path} failed`, error, false);
      log.error(`hashKey failed: ${errorMessage(error)}`, error);
      return this.drop(message, sender, `hashKey failed: ${errorMessage(error)}`);
    }
    for (const { receiver } of chosen) receiver.tell(message, sender);
  }

  /** Makes a message a dead letter. */
  drop(message: unknown, sender: ActorRef, reason: string): void {
    coreOf(this.#context.system).deadLetters.publish(message, sender, this.#context.self, reason);
  }
}
