import { formatDuration } from "../../../conf/duration.ts";
import { type ActorRef, recipientOf } from "../../actor_ref.ts";
import type { Address } from "../../addressing/address.ts";
import type { Cancellable } from "../../runtime/clock.ts";
import { randomInteger } from "../../runtime/random.ts";
import type { Watcher } from "../../messaging/recipient.ts";
import { RequestTracker } from "../../messaging/request_tracker.ts";
import type { RemotingContext } from "../context.ts";
import type { RemoteRecipient } from "../remote_recipient.ts";
import type { PeerIdentity } from "./handshake.ts";
import type { Outbound } from "./outbound.ts";
import { Frame } from "./protocol.ts";

type WatchTable = Map<ActorRef, Set<Watcher>>;

/** Removes a watcher, and returns whether it was the last one of `ref`. */
function removeLast(table: WatchTable, ref: ActorRef, watcher: Watcher): boolean {
  const watchers = table.get(ref);
  return watchers !== undefined && watchers.delete(watcher) && watchers.size === 0 && table.delete(ref);
}

function notify(table: WatchTable, ref: ActorRef, cause?: unknown): void {
  const watchers = table.get(ref);
  if (watchers === undefined) return;
  const recipient = recipientOf(ref) as RemoteRecipient;
  table.delete(ref);
  recipient.stopCause = cause;
  watchers.forEach((watcher) => watcher.watchedTerminated(ref));
}

/**
 * Death watch between this node and one peer, in both directions, with the failure detector.
 *
 * Its frames can be lost like any other. So each side counts those that it sends, and puts the count in its heartbeats.
 * When the other side has seen fewer, both state their watches again, and a watch of a stopped actor is answered anew.
 */
export class RemoteWatches implements Watcher {
  readonly #node: RemotingContext;
  readonly #address: Address;
  readonly #outbound: Outbound;
  readonly #onSilence: () => void;
  /** The peer's actors that are watched from here. */
  readonly #watching = new Map<ActorRef, Set<Watcher>>();
  /**
   * The peer's actors that hold a call from here. The peer itself fails a call whose actor stops, so these need no
   * frames. They only keep the failure detector running.
   */
  readonly #calls = new Map<ActorRef, Set<Watcher>>();
  /** This node's actors that the peer watches. */
  readonly #watched = new Set<ActorRef>();
  /** Starts at a random number, so that it cannot match a count that the peer has kept from earlier. */
  #sent: number;
  #received = NaN;
  #peer: PeerIdentity | undefined;
  #ticker: Cancellable | undefined;
  /** Silence is counted in ticks, not in time, so that a stall of this process counts as one. */
  #silentTicks = 0;

  constructor(node: RemotingContext, address: Address, outbound: Outbound, onSilence: () => void) {
    this.#onSilence = onSilence;
    this.#node = node;
    this.#address = address;
    this.#outbound = outbound;
    this.#sent = randomInteger(node.core.random, 2 ** 32);
  }

  get isEmpty(): boolean {
    return !this.#hasWatches && this.#calls.size === 0;
  }

  get #hasWatches(): boolean {
    return this.#watching.size > 0 || this.#watched.size > 0;
  }

  add(ref: ActorRef, watcher: Watcher): void {
    const table = watcher instanceof RequestTracker && !this.#peer?.isRevision1 ? this.#calls : this.#watching;
    const watchers = table.get(ref);
    if (watchers !== undefined) return void watchers.add(watcher);
    table.set(ref, new Set([watcher]));
    if (table === this.#watching) this.#send(Frame.watch, ref);
    this.#startTicking();
  }

  remove(ref: ActorRef, watcher: Watcher): void {
    if (!removeLast(this.#calls, ref, watcher) && removeLast(this.#watching, ref, watcher)) {
      this.#send(Frame.unwatch, ref);
    }
  }

  /** A local actor that the peer watches has stopped. */
  watchedTerminated(ref: ActorRef): void {
    if (this.#watched.delete(ref)) this.#send(Frame.terminated, ref);
  }

  /** Something has arrived from the peer. */
  heard(): void {
    this.#silentTicks = 0;
  }

  /** The peer watches a local actor. */
  onWatch(ref: ActorRef): void {
    this.#received++;
    this.#watched.add(ref);
    recipientOf(ref).addWatcher(this);
    this.#startTicking();
  }

  /** Takes the other frames of death watch, and throws for any kind that is not one. */
  onFrame(kind: number, text: string): void {
    if (kind === Frame.alive) return text === "?" ? this.#outbound.sendKeepAlive("") : undefined;
    if (kind === Frame.ping || kind === Frame.pong) return this.#onHeartbeat(Number(text), kind === Frame.ping);
    this.#received++;
    if (kind === Frame.unwatch) this.#release(this.#node.codec.refs.resolve(text));
    else if (kind === Frame.terminated) notify(this.#watching, this.#node.codec.refs.resolve(text));
    else if (kind === Frame.unwatchAll) this.#releaseAll();
    else if (kind === Frame.rewatch) this.#restate();
    else throw new Error(`a frame of kind ${kind} is out of place`);
  }

  /** Sends a heartbeat now, if anything is watched: after a loss, that starts the repair or finds the peer gone. */
  probe(): void {
    if (!this.isEmpty) this.#sendHeartbeat(Frame.ping);
  }

  /** A handshake with the peer is done. After a restart, it answers the watches of its old actors with `terminated`. */
  onHandshake(peer: PeerIdentity, hasRestarted: boolean): void {
    this.#peer = peer;
    if (hasRestarted) {
      this.#releaseAll();
      this.#received = NaN;
      if (this.#watching.size > 0) this.#restate();
      const isOld = (ref: ActorRef): boolean => !this.#node.codec.refs.textOf(ref).startsWith(`${peer.incarnation}.`);
      const cause = new Error(`${this.#address} has restarted`);
      for (const ref of [...this.#calls.keys()].filter(isOld)) notify(this.#calls, ref, cause);
    }
    if (!peer.isRevision1) return;
    // It knows nothing of calls, so their actors have to be watched.
    const calls = [...this.#calls];
    this.#calls.clear();
    for (const [ref, watchers] of calls) watchers.forEach((watcher) => this.add(ref, watcher));
  }

  /** Gives the peer up: its actors count as stopped, and calls to them fail with `cause`. */
  giveUp(cause: unknown): void {
    this.#releaseAll();
    this.#sent++; // should the peer be alive after all, it will notice a loss and state its watches again
    for (const table of [this.#calls, this.#watching]) for (const ref of [...table.keys()]) notify(table, ref, cause);
  }

  /** Sends `terminated` for every local actor that the peer watches. */
  sendAllTerminated(): void {
    for (const ref of [...this.#watched]) {
      this.#release(ref);
      this.#send(Frame.terminated, ref);
    }
  }

  /** Ends without telling anyone. */
  destroy(): void {
    this.#releaseAll();
    this.#watching.clear();
    this.#calls.clear();
    this.#ticker?.cancel();
  }

  #send(kind: number, ref?: ActorRef): void {
    this.#sent++;
    this.#outbound.sendFrame(kind, ref === undefined ? "" : this.#node.codec.refs.textOf(ref));
  }

  #sendHeartbeat(kind: number): void {
    // A heartbeat must stay behind the frames that it counts, so a keep-alive goes ahead of the queue in its place.
    if (this.#outbound.isCongested) this.#outbound.sendKeepAlive(kind === Frame.ping ? "?" : "");
    this.#outbound.sendFrame(kind, String(this.#sent));
  }

  #onHeartbeat(sent: number, wantsAnswer: boolean): void {
    if (sent !== this.#received) {
      this.#received = sent;
      this.#send(Frame.rewatch);
      this.#restate();
    }
    if (wantsAnswer && !this.#hasWatches) this.#sendHeartbeat(Frame.pong);
  }

  #restate(): void {
    this.#send(Frame.unwatchAll);
    for (const ref of this.#watching.keys()) this.#send(Frame.watch, ref);
  }

  #release(ref: ActorRef): void {
    if (this.#watched.delete(ref)) recipientOf(ref).removeWatcher(this);
  }

  #releaseAll(): void {
    for (const ref of this.#watched) this.#release(ref);
  }

  #startTicking(): void {
    if (this.#ticker !== undefined || this.isEmpty || this.#node.settings.heartbeatInterval === Infinity) return;
    this.#silentTicks = 0;
    this.#scheduleTick();
  }

  #scheduleTick(): void {
    this.#ticker = this.#node.core.clock.schedule(this.#node.settings.heartbeatInterval, () => this.#tick());
  }

  #tick(): void {
    const { core, settings: { heartbeatInterval, acceptablePause } } = this.#node;
    this.#ticker = undefined;
    if (this.isEmpty) return;
    if (this.#silentTicks++ * heartbeatInterval < acceptablePause) {
      this.#scheduleTick();
      return this.probe();
    }
    const silence = `${this.#address} was silent for ${formatDuration(acceptablePause)}`;
    if (this.#watching.size > 0) core.log.warning(`${silence}: its actors count as stopped`);
    this.giveUp(new Error(silence));
    this.#onSilence();
  }
}
