import { Address } from "../../../actor/addressing/address.ts";
import type { Cancellable, Clock } from "../../../actor/runtime/clock.ts";
import { type Deferred, deferred } from "../../../actor/scheduling/deadlines.ts";
import { BarrierError } from "../../../extensions/test_conductor/errors.ts";
import { extendedClock } from "./extended_clock.ts";
import { HostedController } from "./hosted_controller.ts";
import type { NodeEvent } from "./node_events.ts";
import type { NodeCommand, NodeRequest, NodeStart, StartedNode } from "./protocol.ts";
import type { RunSettings } from "../settings.ts";

/** What differs between simulated nodes and processes. */
export interface CoordinatorHost {
  /** No fault acts on it. */
  readonly clock: Clock;
  /** The roles that this test starts. */
  readonly roles: readonly string[];
  /** Whether the controller runs here, where no fault reaches it, and not on the first node. */
  readonly runsController: boolean;
  /** The faults that have struck so far. */
  readonly faults: readonly { readonly duration: number }[];
  start(role: string, start: NodeStart): StartedNode;
  onBarrier?(name: string): void;
}

/** What the coordinator knows of one role, over all its starts. */
class NodeState {
  phase: "starting" | "booting" | "up" | "down" | "stopped" = "starting";
  current: StartedNode | undefined;
  restarts = 0;
  address: string | undefined;
  skew = 0;
  readonly stored = new Map<string, string>();
  /** Set while a script waits to restart it. */
  isRestartWanted = false;
  restartTimer: Cancellable | undefined;
  pauses = 0;
}

/**
 * The test's side of one run: starts the nodes, holds their bodies back until all have booted, and starts a crashed
 * node again. It also keeps what must outlive a crash.
 */
export class Coordinator {
  /** Resolves when every node has ended and none is due to restart. */
  readonly whenOver: Promise<void>;
  readonly #host: CoordinatorHost;
  readonly #settings: RunSettings;
  readonly #nodes: ReadonlyMap<string, NodeState>;
  readonly #controller: HostedController | undefined;
  readonly #over = deferred();
  readonly #controllerPort = deferred<number>();
  readonly #waits = new Set<{ isMet(): boolean; done: Deferred }>();
  /** How many starts are running or due. */
  #active = 0;
  #barrierExtension = 0;
  #haveAllBooted = false;
  #faultsEnded: Promise<unknown> | undefined;
  #failure: Error | undefined;

  constructor(settings: RunSettings, host: CoordinatorHost) {
    this.#settings = settings;
    this.#host = host;
    this.#nodes = new Map(host.roles.map((role) => [role, new NodeState()]));
    this.whenOver = this.#over.promise;
    if (host.runsController) this.#controller = this.#newController();
  }

  start(): void {
    this.#active = this.#nodes.size;
    for (const role of this.#nodes.keys()) this.#start(role);
    if (this.#nodes.size === 0) this.#over.resolve();
  }

  /** The run has failed: no node restarts any more, and no node waits here. */
  fail(): void {
    this.#failure ??= new BarrierError("Cannot go on: another node has failed");
    for (const { restartTimer } of this.#nodes.values()) if (restartTimer?.cancel()) this.#onEnded();
    this.#checkWaits();
  }

  onEvent(role: string, event: NodeEvent): void {
    const node = this.#nodes.get(role)!;
    if (event.type === "listening") this.#controllerPort.resolve(event.port);
    else if (event.type === "skewed") node.skew = event.offset;
    else if (event.type === "paused") node.pauses++;
    else if (event.type === "started") this.#onStarted(node, event.address);
    else if (event.type === "crashed") this.#onCrashed(role, event.downFor);
    else if (event.type === "stopped") this.#onStopped(role);
    this.#checkWaits();
  }

  async serve(role: string, request: NodeRequest): Promise<unknown> {
    const node = this.#nodes.get(role)!;
    switch (request.op) {
      case "controllerPort":
        return await this.#controllerPort.promise;
      case "join":
      case "conductor":
      case "leave":
        return await this.#controller!.serve(role, node.current!, request);
      case "booted":
        return await this.#onBooted(node);
      case "finished":
        await this.endFaults();
        return await this.#until(() => [...this.#nodes.values()].every(hasBooted));
      case "store":
        return void (request.value === undefined
          ? node.stored.delete(request.key)
          : node.stored.set(request.key, request.value));
      case "endFaults":
        return void this.endFaults();
      case "extendBarriers":
        return this.#extendBarriers(request.millis);
      case "restart":
        return await this.#restart(request.role);
      case "pause":
        return await this.#pause(request.role, request.duration);
      case "skew":
        this.#nodes.get(request.role)!.skew = request.offset;
        return await this.#command(this.#nodes.get(request.role)!, { op: "skew", offset: request.offset });
    }
  }

  /** Restarts the crashed nodes now. Resolves when no node can be struck any more. */
  endFaults(): Promise<unknown> {
    if (this.#faultsEnded !== undefined) return this.#faultsEnded;
    const ended = deferred<unknown>();
    this.#faultsEnded = ended.promise; // first, since a node that ends its faults calls back
    if (this.#settings.faults === undefined) ended.resolve(undefined);
    else this.broadcast({ op: "endFaults" }).then(ended.resolve);
    for (const [role, { restartTimer }] of this.#nodes) if (restartTimer?.cancel()) this.#startAgain(role);
    return ended.promise;
  }

  /** Sends `command` to every running node but `except`. Never rejects. */
  broadcast(command: NodeCommand, except?: string): Promise<unknown> {
    return Promise.all([...this.#nodes].map(([role, node]) => role !== except && this.#command(node, command)));
  }

  #newController(): HostedController {
    const { barrierTimeout } = this.#settings.conductor, { clock, faults, onBarrier } = this.#host;
    // A program may need far longer than a fault lasted to get over it, so each fault also adds a whole time-out.
    const extension = (): number =>
      faults.reduce((sum, { duration }) => sum + duration + barrierTimeout, this.#barrierExtension);
    return new HostedController(this.#settings, extendedClock(clock, extension), onBarrier);
  }

  #start(role: string): void {
    const node = this.#nodes.get(role)!, { restarts, address, skew, stored } = node;
    const port = address === undefined ? undefined : Address.parse(address).port;
    node.phase = "starting";
    node.current = this.#host.start(role, { restarts, port, skew, stored: [...stored] });
    node.current.ended.then(() => this.#onEnded());
  }

  /** The caller has counted the new start as active. */
  #startAgain(role: string): void {
    const node = this.#nodes.get(role)!;
    node.current!.ended.then(() => {
      if (this.#failure !== undefined) return this.#onEnded();
      node.restarts++;
      this.#start(role);
    });
  }

  #onEnded(): void {
    if (--this.#active === 0) this.#over.resolve();
  }

  #onStarted(node: NodeState, address: string): void {
    node.address = address;
    if (node.phase !== "starting") return; // it was stopped as it joined
    node.phase = "booting";
    if (this.#haveAllBooted) this.#beginFaults(node); // they also strike a node that is recovering
  }

  #onCrashed(role: string, downFor: number): void {
    const node = this.#nodes.get(role)!, isUrgent = node.isRestartWanted || this.#faultsEnded !== undefined;
    node.phase = "down";
    node.isRestartWanted = false;
    this.#controller?.expectRestart(role);
    if (this.#failure !== undefined) return;
    this.#active++;
    if (isUrgent) this.#startAgain(role);
    else node.restartTimer = this.#host.clock.schedule(downFor, () => this.#startAgain(role));
  }

  #onStopped(role: string): void {
    const node = this.#nodes.get(role)!;
    node.phase = "stopped";
    if (node.isRestartWanted) this.#onCrashed(role, 0);
    this.#beginFaultsIfAllBooted();
  }

  async #onBooted(node: NodeState): Promise<void> {
    if (node.phase === "booting") node.phase = "up";
    this.#beginFaultsIfAllBooted();
    this.#checkWaits();
    if (node.restarts > 0) return;
    const initial = this.#settings.roles.slice(0, this.#settings.participants);
    await this.#until(() =>
      this.#haveAllBooted ||
      [...this.#nodes].every(([role, other]) => other.restarts > 0 || hasBooted(other) || !initial.includes(role))
    );
  }

  #beginFaultsIfAllBooted(): void {
    if (this.#haveAllBooted || ![...this.#nodes.values()].every(hasBooted)) return;
    this.#haveAllBooted = true;
    for (const node of this.#nodes.values()) this.#beginFaults(node);
  }

  #beginFaults(node: NodeState): void {
    if (this.#settings.faults === undefined || this.#faultsEnded !== undefined) return;
    const known = [...this.#nodes].flatMap(([role, { address }]) => address === undefined ? [] : [[role, address]]);
    void this.#command(node, { op: "beginFaults", addresses: Object.fromEntries(known) });
  }

  async #restart(role: string): Promise<void> {
    const node = this.#nodes.get(role)!;
    await this.#until(() => node.phase !== "starting");
    const { restarts, phase } = node;
    this.#extendBarriers(this.#settings.conductor.connectTimeout);
    if (phase === "down") {
      if (node.restartTimer?.cancel()) this.#startAgain(role);
    } else {
      node.isRestartWanted = true;
      if (phase === "stopped") this.#onCrashed(role, 0);
      else void this.#command(node, { op: "crash" });
    }
    await this.#until(() => node.restarts > restarts && hasBooted(node));
  }

  /** A frozen process cannot answer, so its "paused" event is the answer. */
  async #pause(role: string, duration: number): Promise<void> {
    const node = this.#nodes.get(role)!;
    await this.#until(() => node.phase !== "starting" && node.phase !== "down");
    if (node.phase === "stopped") throw new Error(`Cannot pause ${role}: it has been stopped`);
    const { pauses, current } = node;
    this.#extendBarriers(duration);
    void this.#command(node, { op: "pause", duration });
    await this.#until(() => node.pauses > pauses || node.current !== current || node.phase === "stopped");
  }

  #extendBarriers(millis: number): void {
    this.#barrierExtension += millis;
    if (this.#controller === undefined) void this.broadcast({ op: "extendBarriers", millis });
  }

  /** A node that has ended, or ends meanwhile, does not need the command. */
  async #command({ phase, current }: NodeState, command: NodeCommand): Promise<void> {
    if (phase !== "down" && phase !== "stopped") await current?.command(command).catch(() => {});
  }

  #until(isMet: () => boolean): Promise<void> {
    const done = deferred();
    this.#waits.add({ isMet, done });
    this.#checkWaits();
    return done.promise;
  }

  #checkWaits(): void {
    for (const wait of this.#waits) {
      if (wait.isMet()) wait.done.resolve();
      else if (this.#failure !== undefined) wait.done.reject(this.#failure);
      else continue;
      this.#waits.delete(wait);
    }
  }
}

/** A node that was stopped for good holds nobody up. */
function hasBooted({ phase }: NodeState): boolean {
  return phase === "up" || phase === "stopped";
}
