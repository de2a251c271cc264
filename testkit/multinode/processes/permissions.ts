// Deno tells whether a permission is granted, but does not list the scopes. So scopes are gathered from wherever they
// may be written, and a node gets those that the test turns out to have.
import type { Flag } from "./command_line.ts";

const SCOPE_FIELDS = {
  read: "path",
  write: "path",
  ffi: "path",
  net: "host",
  import: "host",
  env: "variable",
  run: "command",
  sys: "kind",
} as const;

export type PermissionKind = keyof typeof SCOPE_FIELDS;
export const PERMISSION_KINDS = Object.keys(SCOPE_FIELDS) as PermissionKind[];
export const PATH_KINDS: readonly PermissionKind[] = ["read", "write", "ffi"];

/** Whether a flag grants or takes away a permission. */
export function isPermissionFlag({ name }: Flag): boolean {
  return /^(?:allow|deny|ignore)-(?!scripts)|^permission-set$/.test(name);
}

/** "partly" means granted, but for something within it that is denied. */
export function grantOf(kind: PermissionKind, scope?: string): "wholly" | "partly" | "not" | "denied" {
  try {
    const descriptor = { name: kind, [SCOPE_FIELDS[kind]]: scope } as Deno.PermissionDescriptor;
    const { state, partial } = Deno.permissions.querySync(descriptor);
    if (state === "granted") return partial ? "partly" : "wholly";
    return state === "denied" ? state : "not";
  } catch {
    return "not"; // It is no valid scope.
  }
}

/** What is known of the test's permissions. */
export interface KnownPermissions {
  /** Flags that the test may have been given. */
  readonly flags: readonly Flag[];
  /** Whether `flags` has every denial. If not, a permission that is partly denied is not passed on. */
  readonly areComplete: boolean;
  /** Scopes that are worth asking about though no flag names them. */
  readonly guesses: Partial<Record<PermissionKind, readonly string[]>>;
  /** Writes a path as the node needs it. */
  spellPath(path: string): string;
}

/** Flags that grant nothing that the test does not have. */
export function permissionFlags({ flags, areComplete, guesses, spellPath }: KnownPermissions): string[] {
  if (PERMISSION_KINDS.every((kind) => grantOf(kind) === "wholly")) return ["--allow-all"];
  return PERMISSION_KINDS.flatMap((kind) => {
    if (grantOf(kind) === "wholly") return [`--allow-${kind}`];
    const isPath = PATH_KINDS.includes(kind);
    const written = (verb: string): string[] =>
      flags.filter(({ name }) => name === `${verb}-${kind}`).flatMap(({ value }) => splitScopes(value ?? ""));
    const flagFor = (verb: string, scopes: string[]): string[] => {
      const spelled = new Set(scopes.map((scope) => (isPath ? spellPath(scope) : scope).replaceAll(",", ",,")));
      return spelled.size === 0 ? [] : [`--${verb}-${kind}=${[...spelled].join(",")}`];
    };
    const [denied, ignored] = ["deny", "ignore"].map((verb) =>
      written(verb).filter((scope) => grantOf(kind, scope) === "denied")
    );
    const knowsRefusals = areComplete && denied.length + ignored.length > 0;
    const mayPass = (scope?: string): boolean =>
      grantOf(kind, scope) === "wholly" ||
      (knowsRefusals && grantOf(kind, scope) === "partly");
    const allowed = [...written("allow"), ...guesses[kind] ?? []].filter(mayPass);
    const ignoresAll = flags.some(({ name, value }) => name === `ignore-${kind}` && value === undefined);
    return [
      ...mayPass() ? [`--allow-${kind}`] : flagFor("allow", allowed),
      ...flagFor("deny", denied),
      ...ignoresAll ? [`--ignore-${kind}`] : flagFor("ignore", ignored),
    ];
  });
}

/** A doubled comma is part of a scope. */
function splitScopes(list: string): string[] {
  return (list.match(/(?:[^,]|,,)+/g) ?? []).map((scope) => scope.replaceAll(",,", ","));
}
