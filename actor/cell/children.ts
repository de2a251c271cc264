import type { Cell } from "./cell.ts";
import { LinkedList } from "../util/linked_list.ts";

/** An actor's living children, oldest first. */
export class Children extends LinkedList<Cell> {
  /** How many have been told to stop and have not yet done so. */
  stopping = 0;
  /** An unnamed child is indexed only once its generated name has been read: before that nobody can ask for it. */
  #byName: Map<string, Cell> | undefined;

  named(name: string): Cell | undefined {
    return this.#byName?.get(name);
  }

  index(name: string, child: Cell): void {
    (this.#byName ??= new Map()).set(name, child);
  }

  /** Forgets a child that has stopped, which frees its name. */
  release(child: Cell, name: string | undefined): void {
    this.remove(child);
    this.stopping--;
    if (name !== undefined) this.#byName?.delete(name);
  }
}
