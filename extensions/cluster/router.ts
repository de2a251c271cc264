import { Actor } from "../../actor/actor.ts";
import { ActorPath } from "../../actor/addressing/actor_path.ts";
import type { ActorRef, Receiver } from "../../actor/actor_ref.ts";
import { unknownOptions, withProblem } from "../../actor/events/strictness.ts";
import type { RouterMessage } from "../../actor/patterns/routing/messages.ts";
import { checkLogic } from "../../actor/patterns/routing/routers.ts";
import { ROUTER_OPTIONS, type RouterOptions, Routing } from "../../actor/patterns/routing/routing.ts";
import type { Props } from "../../actor/props.ts";
import { quoteSafely } from "../../conf/internal.ts";
import { Cluster } from "./cluster.ts";
import type { ClusterState, Member } from "./member.ts";

/** Options of `clusterRouter`. */
export interface ClusterRouterOptions<M> extends RouterOptions<M> {
  /** Only members with this role get messages. By default all do, this node included. */
  role?: string;
}

class ClusterRouter<M> extends Actor<RouterMessage<M>> {
  readonly #cluster = Cluster.get(this.context.system);
  readonly #routees = new Map<Member, Receiver>();
  readonly #routing: Routing<M>;
  readonly #elements: readonly string[];
  readonly #role: string | undefined;
  #followed: ClusterState | undefined;

  constructor(elements: readonly string[], options: ClusterRouterOptions<M>) {
    super();
    this.#routing = new Routing(this.context, options);
    this.#elements = elements;
    this.#role = options.role;
  }

  /** Reads the cluster's state for each message. An event would wait in the mailbox behind work for a dead member. */
  receive(message: unknown, sender: ActorRef): void {
    if (this.#cluster.state !== this.#followed) this.#follow(this.#cluster.state);
    this.#routing.route(message, sender);
  }

  #follow(state: ClusterState): void {
    this.#followed = state;
    const role = this.#role;
    const eligible = state.members.filter(({ roles }) => role === undefined || roles.includes(role));
    const reachable = eligible.filter((member) => !state.unreachable.includes(member));
    // When all are unreachable, perhaps only the registry is down, as it is while NATS elects a leader.
    const wanted = new Set(reachable.length > 0 ? reachable : eligible);
    for (const [member, routee] of this.#routees) {
      if (wanted.delete(member)) continue;
      this.#routing.remove(routee);
      this.#routees.delete(member);
    }
    for (const member of wanted) {
      const routee = this.context.actorSelection(new ActorPath(member.address, this.#elements));
      this.#routees.set(member, routee);
      this.#routing.add(routee, member.address.toString());
    }
  }
}

/**
 * A recipe, for `actorOf`, of a router over the actors at `path`, such as `"/user/worker"`, on every reachable member.
 * It follows joins and leaves, and tries the unreachable members when there are no others. A routee sees the original
 * sender; with no routee, a message becomes a dead letter.
 *
 * With `hashKey`, a key moves to another member when members come and go, and the routee's state stays behind. For one
 * actor for each cart or device, use `defineEntity`.
 */
export function clusterRouter<M = unknown>(
  path: string,
  options: ClusterRouterOptions<NoInfer<M>> = {},
): Props<RouterMessage<M>> {
  if (typeof path !== "string" || !/^\/[^/]/.test(path)) {
    const shown = typeof path === "string" ? quoteSafely(path) : `this ${typeof path}`;
    throw new TypeError(`Cannot route to ${shown}: pass a path with no address, such as "/user/worker"`);
  }
  if (typeof options !== "object" || options === null || !["string", "undefined"].includes(typeof options.role)) {
    throw new TypeError('Cannot use these options of clusterRouter: write { role: "worker" }');
  }
  checkLogic(options);
  const elements = path.split("/").filter((element) => element !== "");
  const problem = unknownOptions(options, ["role", ...ROUTER_OPTIONS], "clusterRouter");
  return withProblem(() => new ClusterRouter(elements, options), problem);
}
