import type { Cancellable, Clock } from "../../actor/runtime/clock.ts";
import { isSameProof, prove, randomText } from "../../actor/remote/proof.ts";
import type { Connection, Endpoint, Transport } from "../../actor/remote/transport/transport.ts";
import { bounded, deferred } from "../../actor/scheduling/deadlines.ts";
import { formatDuration } from "../../conf/duration.ts";
import { BarrierCoordinator } from "./barriers.ts";
import { RequestChannel } from "./request_channel.ts";
import { BarrierError, ConductorLostError } from "./errors.ts";
import { NodeControl } from "./node_control.ts";
import {
  type ClientRequest,
  type Command,
  type Greeting,
  type LinkCommand,
  PROTOCOL_VERSION,
  type Requester,
  type Welcome,
} from "./protocol.ts";
import { type Participant, Roster } from "./roster.ts";
import type { ConductorSettings } from "./settings.ts";

/** What a controller coordinates. */
export interface Run {
  /** The spec's name. It keeps a client from joining the previous spec's controller on the same port. */
  readonly name: string;
  readonly token: string;
  /** The only role that may break links and stop other nodes. */
  readonly firstRole: string;
  /** How many nodes must have joined before any request is answered. */
  readonly participants: number;
  /** When they are given, barriers wait for all these roles, also for those that have yet to join. */
  readonly roles?: readonly string[];
  /** How long a node that has finished waits for the others. The default is the barrier time-out. */
  readonly finishTimeout?: number;
}

/** What a node gets when it is admitted. */
export interface Admission {
  /** The changes to its links that are in force from before a restart. */
  readonly links: readonly LinkCommand[];
  /** Answers the node's requests. */
  serve(request: ClientRequest): Promise<unknown>;
}

type ClientChannel = RequestChannel<Command, ClientRequest | Greeting>;

/** The server side: admits clients, and answers their questions and barriers. */
export class Controller {
  readonly barriers: BarrierCoordinator;
  readonly #clock: Clock;
  readonly #settings: ConductorSettings;
  readonly #run: Run;
  readonly #roster: Roster;
  readonly #control: NodeControl;
  #joinTimer: Cancellable | undefined;

  constructor(clock: Clock, settings: ConductorSettings, run: Run) {
    this.#clock = clock;
    this.#settings = settings;
    this.#run = run;
    this.#roster = new Roster(run.participants, run.roles);
    this.barriers = new BarrierCoordinator(clock);
    this.#control = new NodeControl(this, clock, settings, run.firstRole);
    for (const role of run.roles ?? []) this.barriers.add(role);
  }

  /** Resolves with the port. */
  async listen(transport: Transport, endpoint: Endpoint): Promise<number> {
    const port = await transport.listen(endpoint, (connection) => this.#accept(connection));
    this.startJoinTimeout();
    return port;
  }

  /** Fails the run unless all nodes join in time. `listen` calls it. */
  startJoinTimeout(): void {
    const limit = this.#settings.connectTimeout;
    this.#joinTimer = this.#clock.schedule(limit, () => {
      const { missingNodes } = this.#roster;
      if (missingNodes === undefined) return;
      this.#fail(`not all nodes joined in ${formatDuration(limit)} (testconductor.connect-timeout); ${missingNodes}`);
    });
  }

  /** Adds a node that has proved the token, or that the test itself has connected. */
  admit(role: string, address: string, channel: Requester<Command>): Admission {
    const { expected } = this.#roster, earlier = this.#roster.get(role);
    if (earlier !== undefined && earlier.restart === undefined) {
      this.#fail(`two nodes joined as ${role}`);
      throw new BarrierError(`Cannot join as ${role}: another node has that role`);
    }
    if (expected === undefined) this.barriers.add(role);
    else if (!expected.includes(role)) throw new Error(`Cannot join as ${role}: the roles are ${expected.join(", ")}`);
    if (earlier !== undefined) this.#onClosed(earlier);
    const participant: Participant = { role, address, channel, links: earlier?.links ?? [] };
    channel.whenClosed.then(() => this.#onClosed(participant));
    this.#roster.add(participant);
    earlier?.restart?.resolve();
    return { links: [...participant.links], serve: (request) => this.#answer(role, request) };
  }

  /** The node with `role`, which has joined, is about to be killed and started again. That does not fail the run. */
  expectRestart(role: string): void {
    const participant = this.#roster.get(role)!;
    participant.restart ??= deferred();
    if (participant.isGone) this.barriers.suspend(role);
  }

  /** Finds the node with `role`, waiting for it to join if need be. `action` completes "Cannot …". */
  async find(role: string, action: string): Promise<Participant> {
    await this.#roster.whenReady;
    const { expected } = this.#roster;
    const refuse = (): never => {
      const roles = (expected ?? this.#roster.roles).join(", ");
      throw new Error(`Cannot ${action}: no node has the role ${JSON.stringify(role)}; the roles are ${roles}`);
    };
    if (expected !== undefined) return expected.includes(role) ? await this.#roster.whenJoined(role) : refuse();
    return await bounded(this.#clock, this.#settings.queryTimeout, this.#roster.whenJoined(role), refuse);
  }

  /** Gives the last answers time to arrive, since closing the transport may lose them. */
  async close(): Promise<void> {
    this.#joinTimer?.cancel();
    this.#fail("the controller has stopped");
    const channels = this.#roster.roles.map((role) => this.#roster.get(role)!.channel);
    await new Promise<void>((resolve) => this.#clock.schedule(0, resolve));
    for (const channel of channels) channel.close();
    const closed = Promise.all(channels.map((channel) => channel.whenClosed));
    await bounded<unknown>(this.#clock, this.#settings.queryTimeout, closed, () => {});
  }

  #fail(why: string): void {
    this.barriers.fail(why);
    this.#roster.fail(new BarrierError(`Cannot start: ${why}`));
  }

  #accept(connection: Connection): ClientChannel {
    const channel: ClientChannel = new RequestChannel("a client", () => connection);
    const challenge = randomText();
    const joinTimeout = this.#clock.schedule(this.#settings.connectTimeout, () => channel.abort());
    channel.whenClosed.then(() => joinTimeout.cancel());
    channel.serve = (request) => {
      if (request.op === "hello") return this.#hello(request.version, request.run, challenge);
      if (request.op !== "join" || !isSameProof(request.proof, prove(this.#run.token, "join", challenge))) {
        this.#clock.schedule(0, () => channel.close());
        throw new Error("Cannot join the controller: the token is not this run's (testconductor.token)");
      }
      const { links, serve } = this.admit(request.role, request.address, channel);
      channel.peer = `node ${request.role}`;
      channel.serve = (request) => serve(request as ClientRequest);
      joinTimeout.cancel();
      return {
        proof: prove(this.#run.token, "welcome", String(request.challenge), challenge),
        links,
      } satisfies Welcome;
    };
    return channel;
  }

  #hello(version: number, run: string, challenge: string): string {
    if (version !== PROTOCOL_VERSION) {
      throw new Error(`Cannot join the controller: it speaks protocol ${PROTOCOL_VERSION}, not ${version}`);
    }
    if (run !== this.#run.name) throw new ConductorLostError("Cannot join the controller: it runs another spec");
    return challenge;
  }

  #onClosed(participant: Participant): void {
    const { role, isGone, restart } = participant;
    if (isGone) return;
    participant.isGone = true;
    if (restart !== undefined) return this.barriers.suspend(role);
    if (this.barriers.members.includes(role)) this.#fail(`node ${role} was lost`);
    this.barriers.lose(role);
  }

  async #answer(role: string, request: ClientRequest): Promise<unknown> {
    await this.#roster.whenReady;
    switch (request.op) {
      case "ready":
        return;
      case "enter":
        return this.barriers.enter(role, request.barrier, request.max ?? Infinity);
      case "finish":
        return this.barriers.finish(role, this.#run.finishTimeout ?? this.#settings.barrierTimeout);
      case "address":
        return (await this.find(request.role, `get the address of ${request.role}`)).address;
      case "nodes":
        return this.barriers.members.filter((member) => this.#roster.get(member) !== undefined);
      case "control":
        if (role !== this.#run.firstRole) {
          throw new Error(`Cannot control the run from ${role}: it is not the first node`);
        }
        return await this.#control.carryOut(request.request);
    }
  }
}
