import { JetStreamApiCodes, type JetStreamClient, type JetStreamManager } from "@nats-io/jetstream";
import type { KV } from "@nats-io/kv";
import type { NatsConnection, Subscription } from "@nats-io/transport-node";
import { subjectToken } from "../../../actor/remote/nats/subjects.ts";
import type { Registry, StoredList } from "../registry.ts";

const CONFLICTS: unknown[] = [
  JetStreamApiCodes.StreamWrongLastSequence,
  JetStreamApiCodes.StreamWrongLastSequenceUnknown,
];

/** The parts of NATS that hold one cluster's registry. */
export interface Buckets {
  readonly connection: NatsConnection;
  readonly client: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly listBucket: string;
  readonly leases: KV;
  /** Where each writer announces the list that it has stored. */
  readonly changesSubject: string;
}

/** The list in one key-value bucket, and the leases in another, whose entries expire. */
export class JetStreamRegistry implements Registry {
  readonly description: string;
  readonly #buckets: Buckets;
  readonly #listSubject: string;
  #subscription: Subscription | undefined;

  constructor(buckets: Buckets) {
    this.description = `JetStream (bucket ${buckets.listBucket})`;
    this.#buckets = buckets;
    this.#listSubject = `$KV.${buckets.listBucket}.list`;
  }

  /** Unlike a plain get, this costs a few bytes when the list has not changed, which is at nearly every heartbeat. */
  async readList(known: number): Promise<StoredList | undefined> {
    const { manager, listBucket } = this.#buckets;
    const query = { seq: known + 1, next_by_subj: this.#listSubject };
    const stored = await manager.streams.getMessage(`KV_${listBucket}`, query);
    return stored === null ? undefined : { revision: stored.seq, text: stored.string() };
  }

  /**
   * Checks the stream's sequence as well as the key's revision; with one key in the bucket they are equal. On a
   * replicated bucket, a 2.9 server checks the key's revision before replication, so racing writes can all pass it.
   */
  async writeList(text: string, expected: number): Promise<number | undefined> {
    const { connection, client, changesSubject } = this.#buckets;
    const expect = { lastSubjectSequence: expected, lastSequence: expected };
    const revision = (await unlessConflict(client.publish(this.#listSubject, text, { expect })))?.seq;
    if (revision !== undefined) connection.publish(changesSubject, `${revision} ${text}`);
    return revision;
  }

  /** Uses a plain subscription. A key-value watch would add a consumer for each node, and reports no expiry either. */
  watchList(listener: (list: StoredList) => void): void {
    this.#subscription = this.#buckets.connection.subscribe(this.#buckets.changesSubject, {
      callback: (error, message) => {
        const [, revision, text] = /^(\d+) (.*)$/s.exec(error ? "" : message.string()) ?? [];
        if (text !== undefined) listener({ revision: Number(revision), text });
      },
    });
  }

  renewLease(id: string, expected: number): Promise<number | undefined> {
    return unlessConflict(this.#buckets.leases.put(subjectToken(id), "", { previousSeq: expected }));
  }

  async readLease(id: string): Promise<number | undefined> {
    const entry = await this.#buckets.leases.get(subjectToken(id));
    return entry?.operation === "PUT" ? entry.revision : undefined;
  }

  releaseLease(id: string): Promise<void> {
    return this.#buckets.leases.delete(subjectToken(id));
  }

  close(): void {
    this.#subscription?.unsubscribe();
  }
}

async function unlessConflict<T>(write: Promise<T>): Promise<T | undefined> {
  try {
    return await write;
  } catch (error) {
    if (CONFLICTS.includes((error as { code?: unknown }).code)) return undefined;
    throw error;
  }
}
