import {
  Actor,
  type ActorContext,
  type ActorRef,
  type Cancellable,
  OneForOneStrategy,
  Terminated,
} from "../../actor/mod.ts";
import type { ActorSystem } from "../../actor/actor_system.ts";
import { withProblem } from "../../actor/events/strictness.ts";
import { Cluster, MemberUp } from "../cluster/mod.ts";
import { Held, MessageBuffer } from "./buffer.ts";
import { ClusterLink, type Route } from "./cluster_link.ts";
import { publishDeadLetter } from "./entity_ref.ts";
import { LocalEntities } from "./local_entities.ts";
import { regionNameOf } from "./names.ts";
import { type Envelope, isEnvelope, type RegionMessage } from "./protocol.ts";
import { type EntitySettings, type EntityType, readEntitySettings, SINGLETON_ID } from "./settings.ts";

/** A singleton that has stopped is started again after this many milliseconds, unless a message comes sooner. */
const SINGLETON_DELAY = 1000;

/** Restarting the region would stop all its entities, so an entity that escalates reaches the system. */
const ESCALATE = new OneForOneStrategy({ decider: () => "escalate" });

/** The entities' parent, and the address at which other nodes reach the region. */
class RegionActor extends Actor {
  readonly #region: Region;

  constructor(region: Region) {
    super();
    this.#region = region;
  }

  override preStart(): void {
    this.#region.open(this.context);
  }

  receive(message: unknown, sender: ActorRef): void {
    if (!this.#region.receive(message, sender)) this.unhandled(message);
  }

  override postStop(): void {
    this.#region.close();
  }
}

/**
 * One node's part in one type of entity. It passes each message to a local entity or to the owner's region, and holds
 * it while neither is possible. A local message does not go through the region's mailbox.
 */
export class Region {
  readonly system: ActorSystem;
  readonly type: EntityType;
  readonly ref: ActorRef;
  readonly buffer: MessageBuffer = new MessageBuffer();
  /** Undefined until the region's actor has started. */
  local: LocalEntities | undefined;
  readonly #settings: EntitySettings;
  /** Undefined while the system has no cluster. */
  #link: ClusterLink | undefined;
  #mayJoinCluster: boolean;
  #isClosed = false;
  #singletonDelay: Cancellable | undefined;

  /** `problem` describes a mistake in the type's options, if there is one. */
  constructor(system: ActorSystem, type: EntityType, problem: string | undefined) {
    this.system = system;
    this.type = type;
    this.#settings = readEntitySettings(system.config, type);
    this.#mayJoinCluster = system.address.host !== undefined;
    const props = withProblem(() => new RegionActor(this), problem);
    this.ref = system.actorOf(props, { name: regionNameOf(type.name), supervision: ESCALATE });
  }

  /** On a member, resolves once the other members can know that this one has the type. */
  async start(): Promise<void> {
    if (!this.#mayJoinCluster) return;
    const listed = ["library-extensions", "extensions"].flatMap((list) => this.system.config.getStringList(list));
    if (listed.includes(Cluster.name)) Cluster.get(this.system);
    this.system.eventStream.subscribe(this.#lookForCluster, MemberUp);
    this.#lookForCluster();
    await this.#link?.announced;
  }

  /** The entity's actor, if it runs here and the caller may give it one message right now. */
  useActor(id: string): ActorRef | undefined {
    if (this.#mayJoinCluster) this.#lookForCluster();
    if (this.buffer.hasOwn(id) || this.#link?.isSettled === false) return undefined;
    return this.local?.use(id, this.#link);
  }

  /** Routes a message that was sent on this node. */
  send(id: string, message: unknown, sender: ActorRef | undefined): void {
    const actor = this.useActor(id);
    if (actor !== undefined) return actor.tell(message, sender);
    if (this.buffer.hasOwn(id) || !this.#pass(id, message, sender)) this.#hold(id, new Held(message, sender));
  }

  /** Sends on what waits for `id`, as far as that is possible now. */
  flush(id: string): void {
    const { buffer } = this, link = this.#link;
    if (!buffer.has(id) || this.local === undefined) return;
    for (const { message, sender, origin } of buffer.takeForeign(id, ({ origin }) => !!link!.refusalOf(origin!))) {
      this.refuse(message, sender, link!.refusalOf(origin!)!);
    }
    // A node that has gone will not ask for its messages back, so they become this node's to route.
    for (const held of buffer.takeForeign(id, ({ origin }) => link!.hasGone(origin!))) {
      held.origin = undefined;
      buffer.add(id, held);
    }
    if (this.#canDeliver(id)) this.#sendAll(id, buffer.takeForeign(id));
    if (buffer.hasOwn(id) && this.#canPass(id)) this.#sendAll(id, buffer.takeOwn(id));
  }

  /** Call it after any change that may let messages through, or let the singleton start. */
  flushAll(): void {
    for (const id of this.buffer.ids) this.flush(id);
    if (!this.type.isSingleton || this.#singletonDelay !== undefined || this.system.isTerminating) return;
    if (this.#canDeliver(SINGLETON_ID) && !this.local!.has(SINGLETON_ID)) this.local!.start(SINGLETON_ID);
  }

  refuse(message: unknown, sender: ActorRef | undefined, reason: string): void {
    publishDeadLetter(this, message, sender, reason);
  }

  open(context: ActorContext): void {
    this.local = new LocalEntities(context, this.type, this.#settings, {
      stopped: (id) => this.#onStopped(id),
      refuse: (message, sender, reason) => this.refuse(message, sender, reason),
    });
    this.system.monitoring.measure({
      name: "troupe.entities.live",
      kind: "gauge",
      description: "Entities that are running on this node",
      attributes: { "troupe.entity.type": this.type.name },
    }, () => this.local!.size);
    this.system.monitoring.measure({
      name: "troupe.entities.buffered",
      kind: "gauge",
      description: "Messages that wait on this node for an entity to move or stop",
      attributes: { "troupe.entity.type": this.type.name },
    }, () => this.buffer.size);
    this.#lookForCluster();
    // The program may be about to start the Cluster extension, and every node would then have run the singleton.
    if (this.#mayJoinCluster) this.#putOffSingleton();
    this.flushAll();
  }

  /** Handles a message to the region's actor. Returns false for one that it does not know. */
  receive(message: unknown, sender: ActorRef): boolean {
    if (message instanceof Terminated) this.local!.onTerminated(message.actor);
    else if (this.#link === undefined) return false;
    else if (isEnvelope(message)) this.#accept(message, sender);
    else return this.#link.receive(message as RegionMessage, sender);
    return true;
  }

  close(): void {
    this.#isClosed = true;
    this.#mayJoinCluster = false;
    this.#singletonDelay?.cancel();
    this.system.eventStream.unsubscribe(this.#lookForCluster);
    this.#link?.close();
    this.local?.close();
    this.flushAll();
  }

  /** Takes a message from another node, which takes this one for the owner. */
  #accept(envelope: Envelope, sender: ActorRef): void {
    const { id, message } = envelope, refusal = this.#link!.refusalOf(envelope);
    if (refusal !== undefined) return this.refuse(message, sender, refusal);
    if (this.#link!.hasGone(envelope)) return this.send(id, message, sender);
    if (!this.buffer.has(id) && this.#canDeliver(id)) return void this.local!.deliver(id, message, sender);
    this.#hold(id, new Held(message, sender, envelope));
    if (this.#canDeliver(id)) this.flush(id);
  }

  /** Delivers, sends or refuses a message of this node's. Returns false if it must wait. */
  #pass(id: string, message: unknown, sender: ActorRef | undefined): boolean {
    const route = this.#routeOf(id);
    if (route === undefined) return false;
    if (route === "here") return this.local!.deliver(id, message, sender);
    if ("refusal" in route) this.refuse(message, sender, route.refusal);
    else this.#link!.sendTo(route, id, message, sender);
    return true;
  }

  #routeOf(id: string): Route {
    if (this.#isClosed) return { refusal: `${this.type.name} has stopped on this node` };
    return this.local === undefined ? undefined : this.#link === undefined ? "here" : this.#link.routeOf(id);
  }

  #canPass(id: string): boolean {
    const route = this.#routeOf(id);
    return route === "here" ? !this.local!.isStopping(id) : route !== undefined;
  }

  #canDeliver(id: string): boolean {
    if (this.local === undefined || this.#isClosed || this.local.isStopping(id)) return false;
    return this.#link?.mayRun(id) ?? true;
  }

  /** The lease may run out between two messages. The rest then wait again, in their order. */
  #sendAll(id: string, messages: Held[]): void {
    let isBlocked = false;
    for (const held of messages) {
      held.inContext(() => isBlocked ||= !this.#sendHeld(id, held));
      if (isBlocked) this.buffer.add(id, held);
    }
  }

  #sendHeld(id: string, { message, sender, origin }: Held): boolean {
    try {
      if (origin === undefined) return this.#pass(id, message, sender);
      return this.#canDeliver(id) && this.local!.deliver(id, message, sender);
    } catch (error) {
      // Only `test.serialize-messages` makes a tell throw, and its caller has long returned.
      this.system.log.error(`Cannot pass a message to ${this.type.name}`, error);
      this.refuse(message, sender, "it cannot be serialized");
      return true;
    }
  }

  /** The bound does not apply until the region's actor has started, as there is no mailbox before that. */
  #hold(id: string, held: Held): void {
    const { bufferSize } = this.#settings;
    if (this.buffer.size >= bufferSize && this.local !== undefined) {
      return this.refuse(held.message, held.sender, `${bufferSize} messages wait already (entities.buffer-size)`);
    }
    this.buffer.add(id, held);
    this.#link?.retryLater();
  }

  #onStopped(id: string): void {
    this.flush(id);
    this.#putOffSingleton();
    this.#link?.onEntityStopped();
  }

  #putOffSingleton(): void {
    if (!this.type.isSingleton || this.system.isTerminating) return;
    this.#singletonDelay ??= this.system.scheduler.scheduleOnce(SINGLETON_DELAY, () => {
      this.#singletonDelay = undefined;
      this.flushAll();
    });
  }

  /** The Cluster extension may start after this one. Entities that ran before then must not go on. */
  readonly #lookForCluster = (): void => {
    if (!this.#mayJoinCluster || !this.system.hasExtension(Cluster)) return;
    this.#link = new ClusterLink(this);
    this.#mayJoinCluster = false;
    this.#singletonDelay?.cancel();
    this.#singletonDelay = undefined;
    if (!this.local?.size) return;
    this.system.log.warning(
      `${this.type.name} ran on this node before its Cluster extension started, so it may have run on other nodes ` +
        "too. List Cluster under extensions in the config",
    );
    this.local.release(() => true);
  };
}
