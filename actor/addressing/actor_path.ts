import { Address } from "./address.ts";

/** The place of an actor in a system's hierarchy, such as `troupe://app/user/orders/worker`. */
export class ActorPath {
  /** The system that the path is in. */
  readonly address: Address;
  /** The names from the root down. */
  readonly elements: readonly string[];

  /** Makes a path; without elements it is the system's root. */
  constructor(address: Address, elements: readonly string[] = []) {
    this.address = address;
    this.elements = elements;
  }

  /** Reads what `toString` writes. */
  static parse(text: string): ActorPath {
    const [scheme, empty, authority, ...elements] = text.split("/");
    const address = Address.parse(authority === undefined ? text : `${scheme}/${empty}/${authority}`);
    return new ActorPath(address, elements.filter((element) => element !== ""));
  }

  /** The last element, or "/" for the root. */
  get name(): string {
    return this.elements.at(-1) ?? "/";
  }

  /** The path one level up. The root is its own parent. */
  get parent(): ActorPath {
    return new ActorPath(this.address, this.elements.slice(0, -1));
  }

  /** The path of a descendant. */
  child(...names: string[]): ActorPath {
    return new ActorPath(this.address, [...this.elements, ...names]);
  }

  /** Whether both name the same place. An actor that is created again has the same path but another ref. */
  equals(other: ActorPath): boolean {
    return this.toString() === other.toString();
  }

  /** The path within its system, such as `/user/orders`. */
  toStringWithoutAddress(): string {
    return `/${this.elements.join("/")}`;
  }

  /** The path as a URI. */
  toString(): string {
    return `${this.address}${this.toStringWithoutAddress()}`;
  }
}
