import { Actor, ActorSystem, Behaviors, DeadLetter } from "@troupe/troupe";
import type { ActorRef } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";

/** A kit in virtual time, so that waits cost nothing. */
export function openKit(config = "", options = {}) {
  return TestKit.create({ ambient: false, time: "virtual", config: `test.strict = on\n${config}`, ...options });
}

/** A kit for a test that makes actors fail. */
export function openCrashingKit(config = "") {
  return openKit(config, { failOnCrash: false });
}

/** A silent system in real time. */
export function openSystem(config = "") {
  return ActorSystem.create("app", { ambient: false, config: `loglevel = OFF\ntest.strict = on\n${config}` });
}

export const echo = Behaviors.receive((message, sender) => sender.tell(message));

/** Runs each function that it is sent as its own handler. */
export class Puppet extends Actor {
  receive(message: unknown, sender: ActorRef): unknown {
    return typeof message === "function" ? message(this, sender) : this.other(message, sender);
  }

  other(message: unknown, sender: ActorRef): unknown {
    return sender.tell(message, this.self);
  }
}

/** Runs `action` inside a puppet and resolves with its result. */
export function inside<T>(puppet: ActorRef, action: (actor: Puppet) => T): Promise<Awaited<T>> {
  return new Promise((resolve, reject) => {
    puppet.tell((actor: Puppet) => (async (): Promise<Awaited<T>> => await action(actor))().then(resolve, reject));
  });
}

/** A puppet that passes every other message on to `target`. */
export function reportingTo(target: ActorRef) {
  return class extends Puppet {
    override other(message: unknown) {
      target.tell(message);
    }
  };
}

export function crash(error: unknown = new Error("boom")) {
  return () => {
    throw error;
  };
}

/** The messages that become dead letters from now on. */
export function deadLettersOf(system: ActorSystem) {
  const messages: unknown[] = [];
  system.eventStream.subscribe(({ message }) => void messages.push(message), DeadLetter);
  return messages;
}
