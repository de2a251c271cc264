import { type Behavior, Behaviors, type Receiver } from "../actor/mod.ts";

/** Ready-made actors, for `actorOf`. */
export class TestActors {
  /** Sends each message back to its sender. */
  static readonly echo: Behavior<unknown> = Behaviors.setup((context) =>
    Behaviors.receive((message, sender) => sender.tell(message, context.self))
  );

  /** Takes every message and does nothing. */
  static readonly blackhole: Behavior<unknown> = Behaviors.receive(() => Behaviors.same);

  private constructor() {}

  /** Passes each message on to `target`, with its sender. */
  static forward<M>(target: Receiver<M>): Behavior<M> {
    return Behaviors.receive((message, sender) => target.tell(message, sender));
  }
}
