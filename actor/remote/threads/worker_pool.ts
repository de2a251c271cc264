import { inspect } from "node:util";
import { toMillis } from "../../../conf/duration.ts";
import type { Duration } from "../../../conf/mod.ts";
import { Actor } from "../../actor.ts";
import { type ActorRef, recipientOf } from "../../actor_ref.ts";
import type { Cell } from "../../cell/cell.ts";
import { resume } from "../../cell/supervise.ts";
import { unknownOptions, withProblem } from "../../events/strictness.ts";
import type { Props } from "../../props.ts";
import type { SupervisorStrategy } from "../../supervision/supervisor_strategy.ts";
import type { KeeperEvents } from "./thread_keeper.ts";

/** Options of {@linkcode workerPool}. */
export interface WorkerPoolOptions {
  /** The number of threads. The default is the number of cores, and 2 in simulated time. */
  size?: number;
  /** The arguments of the actor's constructor. They are copied to each thread, as a message would be. */
  args?: readonly unknown[];
  /** How long a thread may take over one message before it is replaced. By default there is no limit. */
  timeLimit?: Duration;
  /** Supervises the threads and their actors. By default a failed actor is restarted, and a lost thread replaced. */
  supervision?: SupervisorStrategy;
}

const OPTIONS = ["size", "args", "timeLimit", "supervision"];
const MOST_THREADS = 1024;

/** The phase in which an actor handles no message until it is resumed, and can still be stopped or restarted. */
const SUSPENDED = "failed";

interface PoolSettings extends Omit<WorkerPoolOptions, "timeLimit"> {
  readonly moduleUrl: string;
  readonly exportName: string;
  readonly timeLimit: number;
}

/** Shared, so that pools which start together go on in the order in which they asked. */
let keeperModule: Promise<typeof import("./thread_keeper.ts")> | undefined;

/** Gives each message to an idle thread. While there is none it takes no message, so its own mailbox is the queue. */
class WorkerPool<M> extends Actor<M> {
  readonly #settings: PoolSettings;
  readonly #cell = recipientOf(this.self) as Cell;
  /** Longest idle first. */
  readonly #idle = new Set<ActorRef>();

  constructor(settings: PoolSettings) {
    super();
    this.#settings = settings;
  }

  override async preStart(): Promise<void> {
    const cell = this.#cell, { core, name } = cell;
    const { defaultPoolSize, threadKeeper } = await core.clock.hold(keeperModule ??= import("./thread_keeper.ts"));
    const { moduleUrl, exportName, args = [], timeLimit, supervision } = this.#settings;
    const events: KeeperEvents = {
      availability: (keeper, isIdle) => this.#setIdle(keeper, isIdle),
      willFail: () => resume(cell), // a failure may be escalated, and only a running actor can be resumed from that
    };
    let living = this.#settings.size ?? defaultPoolSize(core);
    for (let number = 1; number <= living && !cell.isStopping; number++) {
      const actorName = `${name.replace(/^\$/, "pool-")}-thread-${number}`;
      const props = threadKeeper({ moduleUrl, exportName, args, actorName }, timeLimit, events);
      const keeper = cell.createChild(props, { name: `thread-${number}`, ...supervision && { supervision } });
      keeper.addWatcher({
        watchedTerminated: () => {
          this.#setIdle(keeper.self, false);
          if (--living > 0 || cell.phase !== SUSPENDED) return;
          cell.ensureParts().stopCause = keeper.stopCause;
          cell.requestStop();
        },
      });
      keeper.wake();
    }
    this.#suspendUnlessIdle();
  }

  receive(message: M, sender: ActorRef): void {
    const [keeper] = this.#idle;
    this.#setIdle(keeper, false);
    keeper.tell(message, sender);
  }

  #setIdle(keeper: ActorRef, isIdle: boolean): void {
    if (isIdle) this.#idle.add(keeper);
    else this.#idle.delete(keeper);
    this.#suspendUnlessIdle();
  }

  #suspendUnlessIdle(): void {
    if (this.#idle.size > 0) resume(this.#cell);
    else if (this.#cell.phase === "running") this.#cell.phase = SUSPENDED;
  }
}

function readModuleUrl(module: URL | string): string {
  if (URL.canParse(`${module}`) && !/^[a-z]:[\\/]/i.test(`${module}`)) return new URL(module).href;
  throw new TypeError(
    'Cannot make a worker pool without the full URL of a module: write new URL("./actor.ts", import.meta.url)',
  );
}

/**
 * The recipe of a pool that runs an actor on worker threads, one instance on each. `module` exports the actor as
 * `exportName`: a class, a function that returns an actor, or a `Behavior`. Messages are copied, as between nodes, and
 * each goes to a thread that is idle. The rest wait in the pool's mailbox, which `mailboxCapacity` can bound.
 *
 * ```ts no-run
 * import { ActorSystem, workerPool } from "@troupe/troupe";
 *
 * await using system = await ActorSystem.create("app");
 * const pool = system.actorOf(workerPool<string>(new URL("./hasher.ts", import.meta.url), "Hasher", { size: 2 }));
 * console.log(await pool.ask("text"));
 * ```
 */
export function workerPool<M = unknown>(
  module: URL | string,
  exportName: string,
  options: WorkerPoolOptions = {},
): Props<M> {
  const moduleUrl = readModuleUrl(module);
  if (typeof exportName !== "string") {
    throw new TypeError(
      `Cannot make a worker pool of this ${typeof exportName}: pass the name that the module exports`,
    );
  }
  if (typeof options !== "object" || options === null) {
    throw new TypeError(unknownOptions(options, OPTIONS, "workerPool"));
  }
  const { size, args, supervision } = options;
  if (size !== undefined && !(Number.isInteger(size) && size >= 1 && size <= MOST_THREADS)) {
    throw new RangeError(`Cannot use size ${inspect(size)}: it must be a whole number from 1 to ${MOST_THREADS}`);
  }
  if (args !== undefined && !Array.isArray(args)) {
    throw new TypeError(`Cannot use this ${typeof args} as args: pass an array`);
  }
  const timeLimit = options.timeLimit === undefined ? Infinity : toMillis(options.timeLimit, "timeLimit");
  if (timeLimit === 0) throw new RangeError("Cannot use 0 as timeLimit: it must be longer, or left out for no limit");
  const settings = { moduleUrl, exportName, size, args, timeLimit, supervision };
  return withProblem(() => new WorkerPool<M>(settings), unknownOptions(options, OPTIONS, "workerPool"));
}
