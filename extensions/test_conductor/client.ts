import type { Clock } from "../../actor/runtime/clock.ts";
import { isSameProof, prove, randomText } from "../../actor/remote/proof.ts";
import type { Endpoint, Transport } from "../../actor/remote/transport/transport.ts";
import { bounded, deferred } from "../../actor/scheduling/deadlines.ts";
import { formatDuration } from "../../conf/duration.ts";
import { RequestChannel } from "./request_channel.ts";
import { BarrierError, ConductorLostError } from "./errors.ts";
import {
  type ClientRequest,
  type Command,
  type Greeting,
  PROTOCOL_VERSION,
  type Requester,
  type Welcome,
} from "./protocol.ts";
import type { ConductorSettings } from "./settings.ts";

/** What a node needs to join a controller. */
export interface JoinRequest {
  readonly controller: Endpoint;
  readonly run: string;
  readonly token: string;
  readonly role: string;
  readonly address: string;
  onCommand(command: Command): void;
}

/** One node's connection to the controller. It never reconnects, since a lost node fails the run. */
export class Client {
  readonly #clock: Clock;
  readonly #settings: ConductorSettings;
  readonly #stopped = deferred();
  #channel: RequestChannel<ClientRequest | Greeting, Command> | undefined;
  /** In place of the channel. It cannot go silent, so its requests have no time-out. */
  #direct: Requester<ClientRequest> | undefined;
  #ready: Promise<void> | undefined;
  #isStopped = false;

  constructor(clock: Clock, settings: ConductorSettings) {
    this.#clock = clock;
    this.#settings = settings;
  }

  /** Retries while the controller cannot be reached, but not when it refuses this node. */
  async join(transport: Transport, request: JoinRequest): Promise<void> {
    for (let tries = 1;; tries++) {
      try {
        return await this.#greet(transport, request);
      } catch (error) {
        this.#channel?.abort();
        if (!(error instanceof ConductorLostError)) throw error;
        const isLast = tries > this.#settings.clientReconnects;
        if (!isLast) await bounded(this.#clock, this.#settings.reconnectBackoff, this.#stopped.promise, () => {});
        if (isLast || this.#isStopped) {
          throw new ConductorLostError(`${error.message} (try ${tries}; see testconductor.client-reconnects)`);
        }
      }
    }
  }

  /** Uses a controller that the node has joined without a network. */
  use(direct: Requester<ClientRequest>): void {
    this.#direct = direct;
  }

  /** Resolves once the initial participants have joined. */
  ready(): Promise<void> {
    return this.#ready ??= this.#ask({ op: "ready" }, this.#settings.connectTimeout);
  }

  /** `wait` is how long the request itself may wait, on top of the query time-out. */
  async request<T = void>(request: ClientRequest, wait = 0): Promise<T> {
    await this.ready();
    return await this.#ask(request, wait);
  }

  /** Passes the barriers one after the other, all within `max` ms. */
  async enter(barriers: readonly string[], max: number): Promise<void> {
    let deadline: number | undefined;
    for (const barrier of barriers) {
      try {
        await this.ready();
        const left = deadline === undefined ? max : Math.max(0, deadline - this.#clock.now());
        deadline ??= this.#clock.now() + max;
        await this.#ask({ op: "enter", barrier, max: left === Infinity ? null : left }, left);
      } catch (error) {
        // A new error, so that its stack leads to the caller.
        const { message } = error as Error;
        throw new BarrierError(
          error instanceof BarrierError ? message : `Cannot pass barrier "${barrier}". ${message}`,
        );
      }
    }
  }

  async close(): Promise<void> {
    this.#isStopped = true;
    this.#stopped.resolve();
    this.#direct?.close();
    if (this.#channel === undefined) return;
    this.#channel.close();
    await bounded(this.#clock, this.#settings.queryTimeout, this.#channel.whenClosed, () => {});
  }

  async #greet(transport: Transport, { controller, run, token, role, address, onCommand }: JoinRequest): Promise<void> {
    const peer = `the controller at ${controller.host}:${controller.port}`;
    this.#channel = new RequestChannel(peer, (handler) => transport.connect(controller, handler));
    // A command can arrive together with the proof, and must wait until that has been checked.
    const verified = deferred();
    this.#channel.serve = (command) => verified.promise.then(() => onCommand(command));
    const timeout = this.#settings.connectTimeout;
    const challenge = await this.#ask<string>({ op: "hello", version: PROTOCOL_VERSION, run }, timeout);
    const own = randomText(), proof = prove(token, "join", String(challenge));
    const welcome = await this.#ask<Welcome | undefined>({ op: "join", proof, challenge: own, role, address }, timeout);
    if (welcome?.proof === undefined) {
      throw new Error(
        `Cannot join ${peer}: it gave no proof that it knows the token. If it runs Troupe 0.1, upgrade it first: ` +
          "older clients can join a newer controller",
      );
    }
    if (!isSameProof(welcome.proof, prove(token, "welcome", own, String(challenge)))) {
      throw new Error(`Cannot join ${peer}: it does not know this run's token (testconductor.token)`);
    }
    welcome.links.forEach(onCommand);
    verified.resolve();
  }

  #ask<T = void>(request: ClientRequest | Greeting, wait: number): Promise<T> {
    if (this.#direct !== undefined) return this.#direct.request<T>(request as ClientRequest);
    const channel = this.#channel!, limit = wait + this.#settings.queryTimeout;
    return bounded(this.#clock, limit, channel.request<T>(request), () => {
      throw new ConductorLostError(`Cannot reach ${channel.peer}: it did not answer in ${formatDuration(limit)}`);
    });
  }
}
