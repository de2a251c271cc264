import { isGranted } from "../../conf/host.ts";
import { DatabaseError } from "./errors.ts";

/** A Deno permission and the flag that grants it. */
export type Need = readonly [descriptor: { name: string; [scope: string]: string }, flag: string];

export function readAndWrite(path: string): Need[] {
  return ["read", "write"].map((name) => [{ name, path }, `--allow-${name}=${path}`]);
}

/** Throws, naming the flags, where going on would make Deno prompt. */
export function requirePermissions(action: string, needs: readonly Need[]): void {
  const flags = new Set(needs.filter(([descriptor]) => !isGranted(descriptor)).map(([, flag]) => flag));
  if (flags.size > 0) throw new DatabaseError(`Cannot ${action}: Deno needs ${[...flags].join(" ")}`);
}
