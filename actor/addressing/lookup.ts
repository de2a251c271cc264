import type { ActorPath } from "./actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";
import { DeadRecipient } from "../events/dead_letters.ts";
import { ActorIdentity, Identify } from "../messaging/messages.ts";
import { isInstance } from "../util/is_instance.ts";
import type { MessagingHost } from "../messaging/host.ts";

/**
 * An actor's place in the hierarchy.
 * @internal
 */
export interface TreeNode {
  readonly self: ActorRef;
  readonly name: string;
  readonly path: ActorPath;
  readonly parent: TreeNode | undefined;
  readonly children: TreeNode[];
  childNamed(name: string): TreeNode | undefined;
}

/**
 * What a look-up needs from its system.
 * @internal
 */
export interface LookupHost extends MessagingHost {
  readonly root: TreeNode;
  readonly remoting:
    | { sendToSelection(pattern: ActorPath, message: unknown, sender: ActorRef | undefined): void }
    | undefined;
}

/** Matches `*` and `?` without a regular expression, whose backtracking a remote pattern could exploit. */
function matchesGlob(pattern: string, name: string): boolean {
  let at = 0;
  let star = -1;
  let starEnd = 0;
  for (let index = 0; index < name.length;) {
    if (pattern[at] === "*") {
      star = at++;
      starEnd = index;
    } else if (pattern[at] === "?" || pattern[at] === name[index]) {
      at++;
      index++;
    } else if (star === -1) return false;
    else {
      at = star + 1;
      index = ++starEnd;
    }
  }
  while (pattern[at] === "*") at++;
  return at === pattern.length;
}

function stepFrom(node: TreeNode, element: string): TreeNode[] {
  if (element === ".") return [node];
  if (element === "..") return [node.parent ?? node];
  if (/[*?]/.test(element)) return node.children.filter((child) => element === "*" || matchesGlob(element, child.name));
  const child = node.childNamed(element);
  return child === undefined ? [] : [child];
}

/** The living local refs that `elements` match, from the root down. */
function findMatches(core: LookupHost, elements: readonly string[]): ActorRef[] {
  if (elements.length === 1 && elements[0] === "deadLetters") return [core.deadLetters.ref];
  if (elements.length === 2 && elements[0] === "temp") {
    const temporary = core.temporaries.get(elements[1]);
    return temporary === undefined ? [] : [temporary];
  }
  let nodes = [core.root];
  for (const element of elements) {
    nodes = nodes.length === 1 ? stepFrom(nodes[0], element) : [...new Set(nodes.flatMap((c) => stepFrom(c, element)))];
  }
  return nodes.map((node) => node.self);
}

/** Delivers a selection's message within this system, and answers `Identify` on the actors' behalf. */
export function deliverToMatches(
  core: LookupHost,
  pattern: ActorPath,
  message: unknown,
  sender: ActorRef | undefined,
): void {
  const isLocal = core.isLocal(pattern.address);
  const matches = isLocal ? findMatches(core, pattern.elements) : [];
  if (isInstance(message, Identify)) return sender?.tell(new ActorIdentity(matches[0]));
  for (const ref of matches) ref.tell(message, sender);
  if (matches.length > 0) return;
  const reason = isLocal ? "no actor is at that path" : "it is for another system, and remoting is off";
  new DeadRecipient(core, () => pattern, reason).deliver(message, sender);
}
