import { errorMessage } from "../../errors.ts";

const MOST_STEPS_SHOWN = 12;

/** Leads from a value to a part of it: a key, an index or, in an array, the text to show. */
export type Step = string | number | [string];

function spell(step: Step): string {
  if (typeof step === "object") return step[0];
  if (typeof step === "number") return `[${step}]`;
  return /^[A-Za-z_$][\w$]{0,79}$/.test(step) ? `.${step}` : `[${JSON.stringify(step.slice(0, 80))}]`;
}

/** Why a value cannot be sent. It gathers the way to that value while the stack unwinds. */
export class Unsendable {
  readonly #problem: string;
  readonly #kind: "value" | "size" | "depth";
  /** Innermost first. */
  readonly #trail: { parent: object; step: string }[] = [];

  /** `problem` completes "message.field …". */
  constructor(problem: string, kind: "value" | "size" | "depth" = "value") {
    this.#problem = problem;
    this.#kind = kind;
  }

  static tooLarge(limit: number): Unsendable {
    return new Unsendable(`is larger than ${limit} bytes (remote.max-frame-size)`, "size");
  }

  static tooDeep(limit: number): Unsendable {
    return new Unsendable(`is nested more than ${limit} levels deep (remote.max-nesting)`, "depth");
  }

  /** Anything else was thrown by the value itself, from a getter or a proxy. */
  static from(error: unknown): Unsendable {
    return error instanceof Unsendable ? error : new Unsendable(`could not be read: ${errorMessage(error)}`);
  }

  within(parent: object, step: Step): this {
    this.#trail.push({ parent, step: spell(step) });
    return this;
  }

  /** The field and its problem, such as "message.items[2].onDone is a function". */
  toString(): string {
    const trail = this.#trail.toReversed();
    const way = (length: number): string =>
      `message${trail.slice(0, Math.min(length, MOST_STEPS_SHOWN)).map(({ step }) => step).join("")}` +
      (length > MOST_STEPS_SHOWN ? "…" : "");
    if (this.#kind !== "value") {
      const parents = trail.map(({ parent }) => parent);
      const repeat = parents.findIndex((parent, index) => parents.indexOf(parent) < index);
      if (repeat >= 0) return `${way(repeat)} is a circular reference to ${way(parents.indexOf(parents[repeat]))}`;
    }
    return `${way(this.#kind === "size" ? 0 : trail.length)} ${this.#problem}`;
  }
}
