import { JetStreamApiCodes, type JetStreamManager } from "@nats-io/jetstream";
import type { KV } from "@nats-io/kv";
import type { NatsConnection, Subscription } from "@nats-io/transport-node";
import { subjectToken } from "../../../actor/remote/nats/subjects.ts";
import type { Registry, StoredList } from "../registry.ts";

const LIST_KEY = "list";
const CONFLICTS: unknown[] = [
  JetStreamApiCodes.StreamWrongLastSequence,
  JetStreamApiCodes.StreamWrongLastSequenceUnknown,
];

/** The parts of NATS that hold one cluster's registry. */
export interface Buckets {
  readonly connection: NatsConnection;
  readonly manager: JetStreamManager;
  readonly listBucket: string;
  readonly list: KV;
  readonly leases: KV;
  /** Where each writer announces the list that it has stored. */
  readonly changesSubject: string;
}

/** The list in one key-value bucket, and the leases in another, whose entries expire. */
export class JetStreamRegistry implements Registry {
  readonly description: string;
  readonly #buckets: Buckets;
  #subscription: Subscription | undefined;

  constructor(buckets: Buckets) {
    this.description = `JetStream (bucket ${buckets.listBucket})`;
    this.#buckets = buckets;
  }

  /** Unlike a plain get, this costs a few bytes when the list has not changed, which is at nearly every heartbeat. */
  async readList(known: number): Promise<StoredList | undefined> {
    const { manager, listBucket } = this.#buckets;
    const query = { seq: known + 1, next_by_subj: `$KV.${listBucket}.${LIST_KEY}` };
    const stored = await manager.streams.getMessage(`KV_${listBucket}`, query);
    return stored === null ? undefined : { revision: stored.seq, text: stored.string() };
  }

  async writeList(text: string, expected: number): Promise<number | undefined> {
    const { connection, list, changesSubject } = this.#buckets;
    const revision = await compareAndSet(list, LIST_KEY, text, expected);
    if (revision !== undefined) connection.publish(changesSubject, `${revision} ${text}`);
    return revision;
  }

  /** A plain subscription: a key-value watch would add a consumer for each node, and is slow to recover a lost server. */
  watchList(listener: (list: StoredList) => void): void {
    this.#subscription = this.#buckets.connection.subscribe(this.#buckets.changesSubject, {
      callback: (error, message) => {
        const [, revision, text] = /^(\d+) (.*)$/s.exec(error ? "" : message.string()) ?? [];
        if (text !== undefined) listener({ revision: Number(revision), text });
      },
    });
  }

  renewLease(id: string, expected: number): Promise<number | undefined> {
    return compareAndSet(this.#buckets.leases, subjectToken(id), "", expected);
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

async function compareAndSet(bucket: KV, key: string, value: string, expected: number): Promise<number | undefined> {
  try {
    return await bucket.put(key, value, { previousSeq: expected });
  } catch (error) {
    if (CONFLICTS.includes((error as { code?: unknown }).code)) return undefined;
    throw error;
  }
}
