import type { ActorPath } from "./actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { Cell } from "../cell/cell.ts";
import { DeadRecipient } from "../events/dead_letters.ts";
import { ActorIdentity, Identify } from "../messaging/messages.ts";
import type { SystemCore } from "../system/system_core.ts";

/** Matches `*` and `?` without a regular expression, whose backtracking a remote pattern could exploit. */
function matchesGlob(pattern: string, name: string): boolean {
  let at = 0;
  let star = -1;
  let starCovers = 0;
  for (let index = 0; index < name.length;) {
    if (pattern[at] === "*") {
      star = at++;
      starCovers = index;
    } else if (pattern[at] === "?" || pattern[at] === name[index]) {
      at++;
      index++;
    } else if (star === -1) return false;
    else {
      at = star + 1;
      index = ++starCovers;
    }
  }
  while (pattern[at] === "*") at++;
  return at === pattern.length;
}

function stepFrom(cell: Cell, element: string): Cell[] {
  if (element === ".") return [cell];
  if (element === "..") return [cell.parent ?? cell];
  if (/[*?]/.test(element)) return cell.children.filter((child) => element === "*" || matchesGlob(element, child.name));
  const child = cell.parts?.children?.named(element);
  return child === undefined ? [] : [child];
}

/** The living local refs that `elements` match, from the root down. */
function findMatches(core: SystemCore, elements: readonly string[]): ActorRef[] {
  if (elements.length === 1 && elements[0] === "deadLetters") return [core.deadLetters.ref];
  if (elements.length === 2 && elements[0] === "temp") {
    const temporary = core.temporaries.get(elements[1]);
    return temporary === undefined ? [] : [temporary];
  }
  let cells = [core.root];
  for (const element of elements) {
    cells = cells.length === 1 ? stepFrom(cells[0], element) : [...new Set(cells.flatMap((c) => stepFrom(c, element)))];
  }
  return cells.map((cell) => cell.self);
}

/** Delivers a selection's message within this system, and answers `Identify` on the actors' behalf. */
export function deliverToMatches(
  core: SystemCore,
  pattern: ActorPath,
  message: unknown,
  sender: ActorRef | undefined,
): void {
  const isLocal = core.isLocal(pattern.address);
  const matches = isLocal ? findMatches(core, pattern.elements) : [];
  if (message instanceof Identify) return sender?.tell(new ActorIdentity(matches[0]));
  for (const ref of matches) ref.tell(message, sender);
  if (matches.length > 0) return;
  const reason = isLocal ? "no actor is at that path" : "it is for another system, and remoting is off";
  new DeadRecipient(core, () => pattern, reason).deliver(message, sender);
}
