const SMALLEST_SWEEP = 256;

/** A map that drops its stale entries whenever it has doubled, which takes no timer and no finalizer. */
export class SweptMap<K, V> extends Map<K, V> {
  readonly #isStale: (value: V) => boolean;
  #sweepAt = SMALLEST_SWEEP;

  constructor(isStale: (value: V) => boolean) {
    super();
    this.#isStale = isStale;
  }

  override set(key: K, value: V): this {
    if (this.size >= this.#sweepAt) {
      for (const [key, value] of this) if (this.#isStale(value)) this.delete(key);
      this.#sweepAt = Math.max(SMALLEST_SWEEP, 2 * this.size);
    }
    return super.set(key, value);
  }
}
