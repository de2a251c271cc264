// What the toolkit takes from the process. Deno is asked first whether that is allowed, so that it never prompts.
import process from "node:process";
import { formatReference, type ReadVariable, unresolvable } from "./hocon/resolver.ts";

const isDeno = typeof Deno !== "undefined";

/** Whether a Deno permission is granted, without prompting. Outside Deno everything is. */
export function isGranted(descriptor: { name: string; [scope: string]: string | undefined }): boolean {
  return !isDeno || Deno.permissions.querySync(descriptor as Deno.PermissionDescriptor).state === "granted";
}

export function mayRead(path: string): boolean {
  return isGranted({ name: "read", path });
}

export function mayWrite(path: string): boolean {
  return isGranted({ name: "write", path });
}

/** Whether one variable may be read or, with no name, all of them. */
export function mayReadEnv(variable?: string): boolean {
  return isGranted({ name: "env", variable });
}

/** A variable's value; `undefined` if it is unset or may not be read. */
export function readEnv(name: string): string | undefined {
  if (!isVariableName(name) || !mayReadEnv(name)) return undefined;
  return isDeno ? Deno.env.get(name) : Object.hasOwn(process.env, name) ? process.env[name] : undefined;
}

/** Every variable, or `undefined` if they may not be listed. */
export function readAllEnv(): Record<string, string | undefined> | undefined {
  if (!mayReadEnv()) return undefined;
  return isDeno ? Deno.env.toObject() : process.env;
}

export function readArgs(): readonly string[] {
  return isDeno ? Deno.args : process.argv.slice(2);
}

/**
 * Reads variables for substitutions. One that may not be read is an error, since it may well be set;
 * given `warn`, an optional one is reported there and counts as unset.
 */
export function substitutionsFromEnv(warn?: (warning: string) => void): ReadVariable {
  return (name, reference) => {
    if (!isVariableName(name) || mayReadEnv(name)) return readEnv(name);
    const why = `${formatReference(reference)} is no key, and reading the environment needs --allow-env=${name}`;
    if (!warn || !reference.optional) throw unresolvable(reference, why);
    warn(`Treating a substitution at ${reference.origin} as unset: ${why}`);
  };
}

function isVariableName(name: string): boolean {
  return name !== "" && !name.includes("=") && !name.includes("\0");
}
