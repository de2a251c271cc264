import assert from "node:assert/strict";
import { Actor, DeadLetter, LogEvent, type ReplyTo } from "@troupe/troupe";
import { coreOf } from "../../../actor/actor_system.ts";
import { defineEntity, defineSingleton, type EntityOptions } from "../../../extensions/entities/mod.ts";
import type { Node, Site } from "../cluster/support.ts";

export type Command =
  | { type: "note"; from: string; number: number }
  | { type: "where"; replyTo: ReplyTo<string> }
  | { type: "work"; millis: number }
  | { type: "relay"; to: string; after: number; replyTo: ReplyTo<string> };

/** An entity type in a simulated cluster, with a record of what its actors did on all nodes. */
export class Fleet {
  /** The hosts on which each id runs now. */
  readonly running = new Map<string, string[]>();
  /** Each start of an id while another node, which `counts`, still ran it. */
  readonly overlaps: string[] = [];
  readonly starts: { id: string; host: string; time: number }[] = [];
  /** The numbers that were handled, by sender and id. */
  readonly notes = new Map<string, number[]>();
  readonly lost: unknown[] = [];
  readonly warnings: string[] = [];
  readonly Things;
  readonly Leader;
  readonly #site: Site;

  constructor(site: Site, options: EntityOptions = {}, { stopTakes = 20 } = {}) {
    // deno-lint-ignore no-this-alias
    const fleet = this;
    class Thing extends Actor<Command> {
      readonly #host = this.context.system.address.host!;
      constructor(readonly id: string) {
        super();
        const others = fleet.running.get(id) ?? [];
        if (others.length > 0) fleet.overlaps.push(`${id} started on ${this.#host} while on ${others}`);
        fleet.running.set(id, [...others, this.#host]);
        fleet.starts.push({ id, host: this.#host, time: site.now() });
      }
      async receive(command: Command) {
        const { system } = this.context;
        if (command.type === "where") command.replyTo.tell(this.#host);
        else if (command.type === "work") await system.scheduler.sleep(command.millis);
        else if (command.type === "relay") {
          await system.scheduler.sleep(command.after);
          command.replyTo.tell(await fleet.Things.get(system).ref(command.to).call({ type: "where" }));
        } else {
          const key = `${command.from} ${this.id}`;
          fleet.notes.set(key, [...fleet.notes.get(key) ?? [], command.number]);
        }
      }
      override async postStop() {
        await this.context.system.scheduler.sleep(site.random() * stopTakes);
        fleet.running.set(this.id, fleet.running.get(this.id)!.filter((host) => host !== this.#host));
      }
    }
    this.#site = site;
    this.Things = defineEntity<Command>("Thing", Thing, options);
    this.Leader = defineSingleton<Command>("Leader", () => new Thing("leader"), { role: options.role });
  }

  /** Starts a node with the entity type, and joins it through the simulated registry. */
  async start(host: string, config = ""): Promise<Node> {
    const node = await this.#site.start(host, config), { system } = node;
    Object.assign(coreOf(system), { logLevel: "WARNING", logSink: () => {} });
    system.eventStream.subscribe(({ message }) => this.warnings.push(message), LogEvent);
    system.eventStream.subscribe(({ message }) => {
      const { type, message: inner } = message as { type?: string; message?: unknown };
      if (inner !== undefined || /^(note|where|work|relay)$/.test(`${type}`)) this.lost.push(inner ?? message);
    }, DeadLetter);
    this.Things.get(system);
    await node.cluster.join();
    return node;
  }

  async form(hosts: string, config = ""): Promise<Node[]> {
    const nodes: Node[] = [];
    for (const host of hosts) nodes.push(await this.start(host, config));
    await this.#site.sleep(100);
    return nodes;
  }

  /** Kills a node. Its actors are gone without a hook. */
  crash(node: Node): void {
    node.stopDead();
    for (const [id, hosts] of this.running) this.running.set(id, hosts.filter((host) => host !== node.address.host));
  }

  ref({ system }: Pick<Node, "system">, id: string) {
    return this.Things.get(system).ref(id);
  }

  where(node: Pick<Node, "system">, ids: string[], timeout = 5_000): Promise<string[]> {
    return Promise.all(ids.map((id) => this.ref(node, id).call({ type: "where" }, { timeout })));
  }

  /** Sends numbered notes to `ids` in turn, until the returned function is called. That gives how many each was sent. */
  sendNotes(node: Node, ids: string[], interval = 2): () => number {
    const from = `${node.address.host}${this.#site.now()}`;
    let number = 0;
    const send = () => {
      for (const id of ids) this.ref(node, id).tell({ type: "note", from, number });
      number++;
      timer = node.system.scheduler.scheduleOnce(this.#site.random() * 2 * interval, send);
    };
    let timer = node.system.scheduler.scheduleOnce(0, send);
    return () => (timer.cancel(), number * ids.length);
  }

  /** Checks that no note was handled twice or out of order, and gives how many were handled. */
  checkOrder(): number {
    for (const [key, numbers] of this.notes) {
      assert.ok(numbers.every((number, at) => at === 0 || number > numbers[at - 1]), `${key}: ${numbers}`);
    }
    return [...this.notes.values()].flat().length;
  }
}

export const idsUpTo = (count: number) => Array.from({ length: count }, (_, index) => `id-${index}`);
