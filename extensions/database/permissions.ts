import { isGranted } from "../../conf/host.ts";
import { DatabaseError } from "./errors.ts";

/** A Deno permission and the flag that grants it. */
export type Permission = readonly [descriptor: { name: string; [scope: string]: string }, flag: string];

export function readAndWrite(path: string): Permission[] {
  return ["read", "write"].map((name) => [{ name, path }, `--allow-${name}=${path}`]);
}

/** Throws an error that names the missing flags, so that Deno never prompts. */
export function requirePermissions(action: string, needs: readonly Permission[]): void {
  const flags = new Set(needs.filter(([descriptor]) => !isGranted(descriptor)).map(([, flag]) => flag));
  if (flags.size > 0) throw new DatabaseError(`Cannot ${action}: Deno needs ${[...flags].join(" ")}`);
}
