import { type Linked, LinkedList } from "../util/linked_list.ts";

/** An actor's living children, oldest first. */
export class Children<C extends Linked<C>> extends LinkedList<C> {
  /** How many have been told to stop and have not yet done so. */
  stopping = 0;
  /** An unnamed child is added only when its generated name is first read, since nobody can know the name before. */
  #byName: Map<string, C> | undefined;

  named(name: string): C | undefined {
    return this.#byName?.get(name);
  }

  index(name: string, child: C): void {
    (this.#byName ??= new Map()).set(name, child);
  }

  /** Forgets a child that has stopped, which frees its name. */
  release(child: C, name: string | undefined): void {
    this.remove(child);
    this.stopping--;
    if (name !== undefined) this.#byName?.delete(name);
  }
}
