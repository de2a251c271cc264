import { ConfigError } from "../error.ts";
import { maskSecrets } from "../secrets.ts";
import type { Path } from "../tree.ts";
import { Scanner } from "./scanner.ts";

const MOST_REMEMBERED = 2048;
const remembered = new Map<string, Path>();

/** Splits a path such as `a.b."c.d"` into its keys. */
export function parsePath(text: string): Path {
  let path = remembered.get(text);
  if (path) return path;
  path = tryParsePath(text);
  if (!path) {
    throw new ConfigError(
      `Cannot use ${
        JSON.stringify(typeof text === "string" ? maskSecrets(text) : text)
      } as a config path: expected keys joined by dots, ` +
        `with double quotes around a key that has special characters, as in a."b:c"`,
    );
  }
  if (remembered.size >= MOST_REMEMBERED) remembered.clear();
  remembered.set(text, path);
  return path;
}

export function tryParsePath(text: string): Path | undefined {
  if (typeof text !== "string") return undefined;
  const scanner = new Scanner(text.trim(), { name: "path" });
  try {
    const path = scanner.path();
    return scanner.peek() === "" ? path : undefined;
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}
