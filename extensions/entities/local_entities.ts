import { formatDuration } from "../../conf/duration.ts";
import {
  type ActorContext,
  ActorCrashed,
  ActorInitializationError,
  type ActorRef,
  type Cancellable,
  PoisonPill,
  type Scheduler,
} from "../../actor/mod.ts";
import { Held } from "./buffer.ts";
import { actorNameOf, idOfName } from "./names.ts";
import type { EntitySettings, EntityType } from "./settings.ts";

/** Idle entities are looked for at most this many times in one `passivateAfter`. */
const SWEEPS = 16;
/** The time of an entity's last message is rounded up by at most this share of `passivateAfter`. */
const CLOCK_RESOLUTION = 1 / 128;
const MAX_IDS_LOGGED = 5;

/** One id that has an actor on this node. */
class Entity {
  /** Whether it has been sent its last message. */
  isStopping = false;
  /** Whether the messages that its actor leaves behind become dead letters, and do not start another. */
  dropsLeftovers = false;
  /** How many messages its actor was given. */
  delivered = 0;
  lastUsed = 0;
  /** What was still in its mailbox or stash when its actor stopped. */
  leftovers: Held[] | undefined = undefined;

  constructor(public ref: ActorRef) {}
}

/** What `LocalEntities` needs from its region. */
export interface LocalEntitiesOwner {
  stopped(id: string): void;
  refuse(message: unknown, sender: ActorRef | undefined, reason: string): void;
}

/** The actors of one type that run on this node. It starts them, and stops them when they are idle or must move. */
export class LocalEntities {
  /** The ids that this node has given up, and whose actors have not yet stopped. */
  readonly released: Set<string> = new Set();
  readonly #context: ActorContext;
  readonly #scheduler: Scheduler;
  readonly #type: EntityType;
  readonly #settings: EntitySettings;
  readonly #owner: LocalEntitiesOwner;
  readonly #entities = new Map<string, Entity>();
  #sweep: Cancellable | undefined;
  /** A time a little ahead of now, until a timer clears it. Reading the clock would add a third to each call. */
  #coarseNow: number | undefined;
  #stopTimeouts = new Set<Cancellable>();

  /** The entities become children of the actor that has `context`, which must pass on each `Terminated`. */
  constructor(context: ActorContext, type: EntityType, settings: EntitySettings, owner: LocalEntitiesOwner) {
    this.#context = context;
    this.#scheduler = context.system.scheduler;
    this.#type = type;
    this.#settings = settings;
    this.#owner = owner;
    context.system.eventStream.subscribe(this.#onCrash, ActorCrashed);
  }

  get size(): number {
    return this.#entities.size;
  }

  has(id: string): boolean {
    return this.#entities.has(id);
  }

  isStopping(id: string): boolean {
    return this.#entities.get(id)?.isStopping ?? false;
  }

  /** Starts the entity if need be. Returns false, and does nothing, while its previous actor is stopping. */
  deliver(id: string, message: unknown, sender: ActorRef | undefined): boolean {
    const entity = this.#entities.get(id) ?? this.#start(id);
    if (entity === undefined) this.#owner.refuse(message, sender, "the entity cannot be started");
    else if (entity.isStopping) return false;
    else {
      entity.lastUsed = this.#coarseNow ?? this.#readClock();
      entity.ref.tell(message, sender);
      entity.delivered++;
    }
    return true;
  }

  /** The actor of an entity that is running, counted as having got a message. An entity that runs is this node's. */
  use(id: string, lease: { readonly hasLease: boolean } | undefined): ActorRef | undefined {
    const entity = this.#entities.get(id);
    if (entity === undefined || entity.isStopping || lease?.hasLease === false) return undefined;
    entity.lastUsed = this.#coarseNow ?? this.#readClock();
    entity.delivered++;
    return entity.ref;
  }

  /** Starts an entity without a message. */
  start(id: string): void {
    const entity = this.#start(id);
    if (entity !== undefined) entity.delivered++; // the start counts as a message that it has handled
  }

  /** Lets the entities that `isGivenUp` accepts work through their mailboxes, and stops them. */
  release(isGivenUp: (id: string) => boolean): void {
    const batch = [...this.#entities].filter(([id]) => !this.released.has(id) && isGivenUp(id));
    if (batch.length === 0) return;
    for (const [id, entity] of batch) {
      this.released.add(id);
      this.#stopWhenDone(entity);
    }
    const timeout = this.#scheduler.scheduleOnce(this.#settings.stopTimeout, () => {
      this.#stopTimeouts.delete(timeout);
      this.#stopLate(batch.filter(([id, entity]) => this.#entities.get(id) === entity));
    });
    this.#stopTimeouts.add(timeout);
  }

  /** Stops every entity after its current message. */
  stopAll(): void {
    for (const entity of this.#entities.values()) this.#stopNow(entity);
  }

  onTerminated(ref: ActorRef): void {
    const id = idOfName(ref.path.name), entity = this.#entities.get(id)!, { leftovers = [] } = entity;
    entity.leftovers = undefined;
    // An actor that handled nothing is not started again for the same messages, or it could start and stop for ever.
    const isRetried = leftovers.length > 0 && leftovers.length < entity.delivered && !entity.dropsLeftovers;
    if (isRetried && this.#restart(id, entity, leftovers)) return;
    for (const { message, sender } of leftovers) this.#owner.refuse(message, sender, "the entity has stopped");
    this.#entities.delete(id);
    if (this.released.delete(id) && this.released.size === 0) this.#cancelStopTimeouts();
    this.#owner.stopped(id);
  }

  /** Call it when the parent has stopped, and so have all the entities. */
  close(): void {
    this.#context.system.eventStream.unsubscribe(this.#onCrash);
    this.#sweep?.cancel();
    this.#cancelStopTimeouts();
    const leftovers = [...this.#entities.values()].flatMap((entity) => entity.leftovers ?? []);
    this.#entities.clear();
    this.released.clear();
    for (const { message, sender } of leftovers) this.#owner.refuse(message, sender, "the entity has stopped");
  }

  #start(id: string): Entity | undefined {
    const ref = this.#spawn(id);
    if (ref === undefined) return undefined;
    const entity = new Entity(ref), { passivateAfter } = this.#settings;
    this.#entities.set(id, entity);
    if (this.#sweep === undefined && passivateAfter < Infinity) this.#sweepIn(passivateAfter * (1 + CLOCK_RESOLUTION));
    return entity;
  }

  /** Gives the messages that an actor left behind to a new one. It stays on this node, so they keep their order. */
  #restart(id: string, entity: Entity, leftovers: Held[]): boolean {
    const ref = this.#spawn(id);
    if (ref === undefined) return false;
    entity.ref = ref;
    entity.delivered = leftovers.length;
    for (const { message, sender, inContext } of leftovers) inContext(() => ref.tell(message, sender));
    if (entity.isStopping) ref.tell(PoisonPill);
    return true;
  }

  /** Undefined when that is not possible, as when the parent is stopping. */
  #spawn(id: string): ActorRef | undefined {
    const { supervision, mailboxCapacity } = this.#type;
    const options = { name: actorNameOf(id), supervision, mailboxCapacity, onUndelivered: this.#keepLeftover };
    try {
      return this.#context.watch(this.#context.actorOf(this.#type.propsOf(id), options));
    } catch (error) {
      if (!this.#context.system.isTerminating) this.#context.log.error(`Cannot start ${this.#type.name}`, error);
      return undefined;
    }
  }

  #entityOf(ref: ActorRef): Entity | undefined {
    const entity = this.#entities.get(idOfName(ref.path.name));
    return entity?.ref === ref ? entity : undefined;
  }

  readonly #keepLeftover = (message: unknown, sender: ActorRef, ref: ActorRef): boolean => {
    const entity = this.#entityOf(ref);
    if (entity === undefined || entity.dropsLeftovers) return false;
    (entity.leftovers ??= []).push(new Held(message, sender));
    return true;
  };

  /** The messages of an entity that cannot start become dead letters at once, so that calls fail with the cause. */
  readonly #onCrash = ({ actor, error, directive }: ActorCrashed): void => {
    const entity = directive === "stop" && error instanceof ActorInitializationError
      ? this.#entityOf(actor)
      : undefined;
    if (entity !== undefined) entity.isStopping = entity.dropsLeftovers = true;
  };

  #stopWhenDone(entity: Entity): void {
    if (entity.isStopping) return;
    entity.isStopping = true;
    entity.ref.tell(PoisonPill);
  }

  #stopNow(entity: Entity): void {
    entity.isStopping = entity.dropsLeftovers = true;
    this.#context.stop(entity.ref);
  }

  #stopLate(late: [string, Entity][]): void {
    if (late.length === 0) return;
    const names = late.slice(0, MAX_IDS_LOGGED).map(([id]) => actorNameOf(id)).join(", ");
    this.#context.log.warning(
      `${late.length} of ${this.#type.name} did not stop in ${formatDuration(this.#settings.stopTimeout)} ` +
        `(entities.stop-timeout), so their queued messages become dead letters: ${names}`,
    );
    for (const [, entity] of late) this.#stopNow(entity);
  }

  #cancelStopTimeouts(): void {
    for (const timeout of this.#stopTimeouts) timeout.cancel();
    this.#stopTimeouts.clear();
  }

  #readClock(): number {
    const resolution = this.#settings.passivateAfter * CLOCK_RESOLUTION;
    if (resolution < Infinity && !this.#context.system.isTerminating) {
      this.#scheduler.scheduleOnce(resolution, () => this.#coarseNow = undefined);
    }
    return this.#coarseNow = this.#scheduler.now() + resolution;
  }

  /** One timer serves all the entities, as one for each would cost more than the entity. */
  #sweepIn(delay: number): void {
    this.#sweep = this.#scheduler.scheduleOnce(delay, () => {
      const { passivateAfter } = this.#settings, now = this.#scheduler.now();
      let oldest = Infinity;
      for (const entity of this.#entities.values()) {
        if (entity.lastUsed + passivateAfter <= now) this.#stopWhenDone(entity);
        else if (!entity.isStopping) oldest = Math.min(oldest, entity.lastUsed);
      }
      this.#sweep = undefined;
      if (oldest < Infinity) this.#sweepIn(Math.max(oldest + passivateAfter - now, passivateAfter / SWEEPS));
    });
  }
}
