/** An item that carries its own links, so it can be in one list at a time. */
export interface Linked<T> {
  previousInList: T | undefined;
  nextInList: T | undefined;
}

/** An ordered set that neither allocates nor hashes, so its cost does not grow with its size. */
export class LinkedList<T extends Linked<T>> {
  #first: T | undefined;
  #last: T | undefined;

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  get last(): T | undefined {
    return this.#last;
  }

  add(item: T): void {
    item.previousInList = this.#last;
    if (this.#last === undefined) this.#first = item;
    else this.#last.nextInList = item;
    this.#last = item;
  }

  /** `item` must be in this list. */
  remove(item: T): void {
    const { previousInList: previous, nextInList: next } = item;
    if (previous === undefined) this.#first = next;
    else previous.nextInList = next;
    if (next === undefined) this.#last = previous;
    else next.previousInList = previous;
    item.previousInList = item.nextInList = undefined;
  }

  toArray(): T[] {
    const items: T[] = [];
    for (let item = this.#first; item !== undefined; item = item.nextInList) items.push(item);
    return items;
  }
}
