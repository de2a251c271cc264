import { asSentence, unknownOptions } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";

export { unknownOptions };

/** Bounds the memory and the log lines of a program that makes a different mistake each time. */
const MOST_WARNINGS = 1000;

/** Whether `test.strict` is on. */
export function isStrict(config: Config): boolean {
  return config.hasPath("test.strict") && config.getBoolean("test.strict");
}

/**
 * Handles calls that are probably mistakes, but that working programs may make. Each gets one warning, or is an error
 * when `test.strict` is on.
 * @internal
 */
export class Strictness {
  readonly isOn: boolean;
  /** Where warnings go. The testkit replaces it, because a kit's log is not printed. */
  print: (warning: string) => void;
  readonly #warned = new Set<string>();

  constructor(isOn: boolean, print: (warning: string) => void) {
    this.isOn = isOn;
    this.print = print;
  }

  /** Throws under `test.strict`, and otherwise warns. `problem` includes its remedy; undefined means none. */
  report(problem: string | undefined, key?: string): void {
    if (problem === undefined) return;
    if (this.isOn) throw new TypeError(`${problem} (test.strict is on)`);
    this.warn(problem, key);
  }

  /** Warns once for each `key`. */
  warn(problem: string, key: string = problem): void {
    if (this.#warned.has(key) || this.#warned.size >= MOST_WARNINGS) return;
    this.#warned.add(key);
    this.print(`${asSentence(problem)} With test.strict = on this is an error.`);
  }

  /** Reports the names in `options` that are not in `known`. */
  checkOptions(options: unknown, known: readonly string[], where: string): void {
    if (options !== undefined) this.report(unknownOptions(options, known, where));
  }
}

const PROBLEM = Symbol("problem");

/** Attaches a problem to a recipe that was made without a system, for `actorOf` to report. */
export function withProblem<T extends object>(props: T, problem: string | undefined): T {
  return problem === undefined ? props : Object.assign(props, { [PROBLEM]: problem });
}

/** The problem that `withProblem` attached, if any. */
export function problemOf(props: object): string | undefined {
  return (props as { [PROBLEM]?: string })[PROBLEM];
}
