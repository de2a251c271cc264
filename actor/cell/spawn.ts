import type { Cell } from "./cell.ts";
import { Children } from "./children.ts";
import { SystemTerminatedError } from "../errors.ts";
import { type ActorOptions, checkProps } from "../props.ts";
import { rulesOf } from "../supervision/supervisor_strategy.ts";

/** A leading "$" is kept for generated names; the rest would be ambiguous in a path or a selection. */
const UNUSABLE_NAME = /^$|^\$|^\.\.?$|[/*?#\p{Cc}]/u;

/** Checks a new cell's props and options, and adds it to its parent's children. */
export function registerChild(child: Cell, options: ActorOptions | undefined): Cell {
  const parent = child.parent!;
  checkProps(child.props);
  if (parent.phase !== "running") checkCanHaveChildren(parent);
  const children = parent.ensureParts().children ??= new Children();
  if (options !== undefined) applyOptions(child, children, options);
  children.add(child);
  return child;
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

function applyOptions(
  child: Cell,
  siblings: Children<Cell>,
  { name, mailboxCapacity, supervision }: ActorOptions,
): void {
  if (mailboxCapacity !== undefined) {
    if (!Number.isInteger(mailboxCapacity) || mailboxCapacity < 1) {
      throw new RangeError(`Cannot use mailboxCapacity ${mailboxCapacity}: it must be a whole number, 1 or more`);
    }
    child.ensureParts().mailboxCapacity = mailboxCapacity;
  }
  if (supervision !== undefined) {
    rulesOf(supervision);
    child.ensureParts().supervision = supervision;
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
