import type { Cell } from "./cell.ts";
import { Children } from "./children.ts";
import { SystemTerminatedError } from "../errors.ts";
import { problemOf } from "../events/strictness.ts";
import { type ActorOptions, checkProps } from "../props.ts";
import { checkStrategy, SupervisorStrategy } from "../supervision/supervisor_strategy.ts";

/** A leading "$" is kept for generated names; the rest would be ambiguous in a path or a selection. */
const UNUSABLE_NAME = /^$|^\$|^\.\.?$|[/*?#\p{Cc}]/u;

/** The names in `ActorOptions`. */
export const ACTOR_OPTIONS: readonly string[] = [
  "name",
  "mailboxCapacity",
  "stashCapacity",
  "supervision",
  "onUndelivered",
];

/** Checks a new cell's props and options, and adds it to its parent's children. */
export function registerChild(child: Cell, options: ActorOptions | undefined): Cell {
  const parent = child.parent!;
  checkProps(child.props);
  if (parent.phase !== "running") checkCanHaveChildren(parent);
  parent.core.strict.report(problemOf(child.props));
  const children = parent.parts?.children ?? createChildren(parent);
  if (options !== undefined) applyOptions(child, children, options);
  children.add(child);
  return child;
}

function createChildren(parent: Cell): Children<Cell> {
  checkChildStrategy(parent);
  return parent.ensureParts().children = new Children();
}

/** Reports the mistakes in the `supervisorStrategy` of an actor that has children. */
export function checkChildStrategy(parent: Cell): void {
  let strategy: unknown;
  try {
    strategy = parent.childStrategy;
  } catch {
    return; // a getter need not work before a child has failed
  }
  if (strategy instanceof SupervisorStrategy) checkStrategy(strategy, parent.core.strict);
}

function checkCanHaveChildren(parent: Cell): void {
  if (parent.core.state !== "running" && parent.isGuardian && parent.isStopping) {
    throw new SystemTerminatedError("Cannot create an actor: the system has been terminated");
  }
  // An actor that was told to stop may still create children until its current handler returns.
  if (parent.phase === "stopping" || parent.phase === "stopped" || parent.phase === "dead") {
    throw new Error(`Cannot create a child of ${parent.path}: it has stopped`);
  }
}

function checkCapacity(capacity: number, option: string): number {
  if (Number.isInteger(capacity) && capacity >= 1) return capacity;
  throw new RangeError(`Cannot use ${option} ${capacity}: it must be a whole number, 1 or more`);
}

function applyOptions(child: Cell, siblings: Children<Cell>, options: ActorOptions): void {
  const { name, mailboxCapacity, stashCapacity, supervision, onUndelivered } = options;
  if (mailboxCapacity !== undefined) {
    child.ensureParts().mailboxCapacity = checkCapacity(mailboxCapacity, "mailboxCapacity");
  }
  if (stashCapacity !== undefined) child.ensureParts().stashCapacity = checkCapacity(stashCapacity, "stashCapacity");
  if (supervision !== undefined) {
    checkStrategy(supervision, child.core.strict);
    child.ensureParts().supervision = supervision;
  }
  if (onUndelivered !== undefined) {
    if (typeof onUndelivered !== "function") {
      throw new TypeError(`Cannot use a ${typeof onUndelivered} as onUndelivered: pass a function`);
    }
    child.ensureParts().onUndelivered = onUndelivered;
  }
  if (name === undefined) return;
  if (typeof name !== "string" || UNUSABLE_NAME.test(name)) {
    throw new TypeError(
      `Cannot name an actor ${JSON.stringify(name)}: a name is not empty, "." or "..", does not start with "$", ` +
        "and has no /, *, ?, # or control character",
    );
  }
  const existing = siblings.named(name);
  if (existing !== undefined) {
    const hint = existing.isStopping ? " by an actor that is still stopping; wait for its Terminated" : "";
    throw new Error(`Cannot create ${existing.path}: the name is taken${hint}`);
  }
  siblings.index(name, child);
}
