import type { NodeStart } from "../run/protocol.ts";
import type { NodeStorage } from "../storage.ts";
import { decodeValue, encodeValue } from "./encoding.ts";

const LONGEST_WRITE = 20;
/** In characters of base 64, which makes 12 MiB of data. */
const LARGEST_VALUE = 16 * 1024 * 1024;

/** What a disk needs from its node. */
export interface DiskHost {
  random(): number;
  /** Calls `task` after `delay`, unless the node has crashed by then. */
  schedule(delay: number, task: () => void): void;
  /** Calls `finish` when the write may finish, which a fault may put off or prevent. */
  beforeFinish(key: string, finish: () => void): void;
  /** Hands a finished write to the test, before it returns. */
  persist(key: string, value: string | undefined): void;
}

/** `spec.storage` for one start of a node. */
export class Disk implements NodeStorage {
  readonly #values: Map<string, string>;
  readonly #host: DiskHost;
  /** The writes under way, oldest first. */
  readonly #writes: { isDue: boolean; finish(): void }[] = [];

  constructor(stored: NodeStart["stored"], host: DiskHost) {
    this.#values = new Map(stored);
    this.#host = host;
  }

  // deno-lint-ignore require-await
  async get<T>(key: string): Promise<T | undefined> {
    const value = this.#values.get(checkKey(key));
    return value === undefined ? undefined : decodeValue(value) as T;
  }

  async set(key: string, value: unknown): Promise<void> {
    const action = `store ${JSON.stringify(checkKey(key))}`, encoded = encodeValue(value, action);
    if (encoded.length > LARGEST_VALUE) throw new RangeError(`Cannot ${action}: its value is larger than 12 MiB`);
    await this.#write(key, encoded);
  }

  async delete(key: string): Promise<void> {
    await this.#write(checkKey(key), undefined);
  }

  #write(key: string, value: string | undefined): Promise<void> {
    const host = this.#host;
    return new Promise((resolve) => {
      const finish = (): void => {
        if (value === undefined) this.#values.delete(key);
        else this.#values.set(key, value);
        host.persist(key, value);
        resolve();
      };
      const write = { isDue: false, finish };
      this.#writes.push(write);
      host.schedule(1 + Math.floor(host.random() * LONGEST_WRITE), () =>
        host.beforeFinish(key, () => {
          write.isDue = true;
          while (this.#writes[0]?.isDue) this.#writes.shift()!.finish();
        }));
    });
  }
}

function checkKey(key: string): string {
  if (typeof key !== "string") {
    throw new TypeError(`Cannot use this ${typeof key} as a storage key: it must be a string`);
  }
  return key;
}
