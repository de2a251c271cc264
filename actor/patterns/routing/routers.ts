import { Actor } from "../../actor.ts";
import { type ActorRef, recipientOf } from "../../actor_ref.ts";
import { unknownOptions, withProblem } from "../../events/strictness.ts";
import { checkProps, type Props } from "../../props.ts";
import type { Cell } from "../../cell/cell.ts";
import { StopMessage } from "../../messaging/messages.ts";
import type { Watcher } from "../../messaging/recipient.ts";
import { rulesOf, type SupervisorStrategy } from "../../supervision/supervisor_strategy.ts";
import { checkChoice, checkInteger } from "../tuning.ts";
import { createChooser, ROUTING_LOGICS } from "./logic.ts";
import { Broadcast, GetRoutees, type RouterMessage } from "./messages.ts";
import { ROUTER_OPTIONS, type RouterOptions, Routing } from "./routing.ts";
import { isInstance } from "../../util/is_instance.ts";

/** Options of `Routers.pool`. */
export interface PoolOptions<M> extends RouterOptions<M> {
  /** How many workers. The default is `router.size`. */
  size?: number;
  /** Handles the workers' failures. The default restarts the worker that failed. */
  supervisorStrategy?: SupervisorStrategy;
}

/** Routes to a fixed set of refs, and stops when the last of them has stopped. */
abstract class Router<M> extends Actor<RouterMessage<M>> {
  protected readonly routing: Routing<M>;
  #routees: readonly ActorRef[] = [];
  /** Not `context.watch`: a `Terminated` would queue behind messages, and those would go to the stopped routee. */
  readonly #watcher: Watcher = {
    watchedTerminated: (routee) => this.routing.remove(routee) && this.routing.size === 0 && this.context.stop(),
  };

  constructor(options: RouterOptions<M>) {
    super();
    this.routing = new Routing(this.context, options);
  }

  protected addRoutees(routees: readonly ActorRef[], nameOf: (routee: ActorRef) => string): void {
    this.#routees = routees;
    for (const routee of routees) this.routing.add(routee, nameOf(routee));
    for (const routee of routees) recipientOf(routee).addWatcher(this.#watcher);
  }

  receive(message: unknown, sender: ActorRef): void {
    this.routing.route(message, sender);
  }

  /** A restart stops the workers. Unwatch them first, or the router would stop with them. */
  override preRestart(error: unknown): unknown {
    this.#unwatchAll();
    return super.preRestart(error, undefined);
  }

  override postStop(): void {
    this.#unwatchAll();
  }

  #unwatchAll(): void {
    for (const routee of this.#routees) recipientOf(routee).removeWatcher(this.#watcher);
  }
}

function cellOf(ref: ActorRef): Cell {
  return recipientOf(ref) as Cell;
}

/** A full pool must still answer `GetRoutees`, and pass on the broadcast that stops its workers. */
function isForRouter(message: unknown): boolean {
  return isInstance(message, GetRoutees) ||
    (isInstance(message, Broadcast) && isInstance(message.message, StopMessage));
}

class Pool<M> extends Router<M> {
  override readonly supervisorStrategy: SupervisorStrategy | undefined;
  readonly #capacity = cellOf(this.self).parts?.mailboxCapacity;
  readonly #workers: readonly Cell[];

  constructor(worker: Props<M>, options: PoolOptions<M>) {
    super(options);
    this.supervisorStrategy = options.supervisorStrategy;
    const length = this.routing.tuning.integer("size", 1);
    const workers = Array.from({ length }, (_, index) => this.context.actorOf(worker, `worker-${index + 1}`));
    this.addRoutees(workers, ({ path }) => path.name);
    this.#workers = workers.map(cellOf);
  }

  /** The pool's own mailbox empties at once, so its `mailboxCapacity` has to count what waits at the workers. */
  override receive(message: unknown, sender: ActorRef): void {
    const capacity = this.#capacity;
    const isFull = capacity !== undefined && !isForRouter(message) &&
      this.#workers.reduce((waiting, worker) => waiting + worker.waitingMessages, 0) >= capacity;
    if (isFull) this.routing.drop(message, sender, `the pool is full (mailboxCapacity ${capacity})`);
    else this.routing.route(message, sender);
  }
}

class Group<M> extends Router<M> {
  constructor(routees: readonly ActorRef<M>[], options: RouterOptions<M>) {
    super(options);
    this.addRoutees(routees, ({ path }) => path.toString());
  }
}

/** Checks the options before the actor exists, so that an error's stack points at the caller. */
export function checkLogic<M>({ logic, hashKey }: RouterOptions<M>): void {
  if (logic !== undefined) createChooser(checkChoice(logic, "logic", ROUTING_LOGICS), () => 0, hashKey);
}

/** Recipes, for `actorOf`, of actors that spread messages over others. A routee sees the original sender. */
export class Routers {
  private constructor() {}

  /** A router that creates and supervises its workers. One that stops for good is not replaced. */
  static pool<M>(worker: Props<M>, options: PoolOptions<NoInfer<M>> = {}): Props<RouterMessage<M>> {
    checkProps(worker);
    if (typeof options !== "object") {
      throw new TypeError(
        `Cannot use ${typeof options === "number" ? options : `this ${typeof options}`} as options: write { size: … }`,
      );
    }
    checkLogic(options);
    if (options.size !== undefined) checkInteger(options.size, "size", 1);
    if (options.supervisorStrategy !== undefined) rulesOf(options.supervisorStrategy);
    const problem = unknownOptions(options, ["size", ...ROUTER_OPTIONS, "supervisorStrategy"], "Routers.pool");
    return withProblem(() => new Pool(worker, options), problem);
  }

  /** A router over actors that already exist, local or remote. It drops those that stop, and stops none of them. */
  static group<M>(routees: Iterable<ActorRef<M>>, options: RouterOptions<NoInfer<M>> = {}): Props<RouterMessage<M>> {
    const refs = [...routees];
    if (refs.length === 0) throw new RangeError("Cannot make a group of no routees: pass at least one ref");
    refs.forEach(recipientOf);
    checkLogic(options);
    return withProblem(() => new Group(refs, options), unknownOptions(options, ROUTER_OPTIONS, "Routers.group"));
  }
}
