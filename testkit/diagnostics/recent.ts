/** The latest items of a stream, in bounded memory. */
export class Recent<T> {
  /** How many were ever added. */
  total = 0;
  readonly #capacity: number;
  #items: T[] = [];

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  add(item: T): void {
    this.total++;
    if (this.#items.push(item) >= 2 * this.#capacity) this.#items = this.toArray();
  }

  /** Oldest first. */
  toArray(): T[] {
    return this.#items.slice(-this.#capacity);
  }

  /** The items that were added after the first `mark`. */
  since(mark: number): T[] {
    return mark >= this.total ? [] : this.toArray().slice(mark - this.total);
  }
}
