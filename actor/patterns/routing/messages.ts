import { emptyMessageError, type StopMessage } from "../../messaging/messages.ts";
import { registerMessageClass } from "../../remote/mod.ts";

/** Makes a router pass `message` to all of its routees, whatever its logic. */
export class Broadcast<M = unknown> {
  /** What each routee gets. */
  readonly message: M | StopMessage;

  /** `new Broadcast(PoisonPill)` lets the routees finish their work, after which a pool or group stops. */
  constructor(message: M | StopMessage) {
    if (message === undefined || message === null) throw emptyMessageError(message, "every routee");
    this.message = message;
  }
}

/** Asks a router for its routees. It replies to the sender with an array. */
export class GetRoutees {
  /** Without a field, the type would match any object. */
  readonly type = "get-routees";
}

/** What a router for messages of type `M` accepts. */
export type RouterMessage<M> = M | Broadcast<M> | Broadcast<StopMessage> | GetRoutees;

registerMessageClass(Broadcast, { name: "troupe.Broadcast" });
registerMessageClass(GetRoutees, { name: "troupe.GetRoutees" });
