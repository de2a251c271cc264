/**
 * A node's disk in a test: what was written outlives a crash of the node. Each role has its own. Values are copied as
 * `structuredClone` copies them.
 */
export interface NodeStorage {
  /** The value of the last write to `key` that has finished, or undefined. */
  get<T = unknown>(key: string): Promise<T | undefined>;
  /** Takes 1 to 20 ms, and is lost if the node crashes before it resolves. Writes finish in the order of their calls. */
  set(key: string, value: unknown): Promise<void>;
  /** Removes `key`. It is a write like `set`. */
  delete(key: string): Promise<void>;
}
