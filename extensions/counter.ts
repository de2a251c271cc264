import { defineExtension, type ExtensionId } from "../actor/extension.ts";

/** A system's counts: one without a name, and any number of named ones. */
export interface Counts {
  /** Adds one and returns the new count. */
  increment(name?: string): number;
  /** The count, which is 0 until it is first incremented. */
  value(name?: string): number;
}

/** Counts that all the actors of one system share. */
export const Counter: ExtensionId<Counts> = defineExtension("Counter", (): Counts => {
  const counts = new Map<string | undefined, number>();
  const value = (name?: string): number => counts.get(name) ?? 0;
  return { value, increment: (name) => counts.set(name, value(name) + 1).get(name)! };
});
