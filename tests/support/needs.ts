/** Finds a program on PATH or in the given folders. */
export function findProgram(name: string, folders: string[] = []): string | undefined {
  return [...(Deno.env.get("PATH") ?? "").split(":"), ...folders].map((folder) => `${folder}/${name}`).find((path) => {
    try {
      return Deno.statSync(path).isFile;
    } catch {
      return false;
    }
  });
}

/** Whether tests may be skipped for lack of a program. */
export const MAY_SKIP = Deno.env.get("TROUPE_TEST_NO_SKIPS") === undefined;

/**
 * Returns a `Deno.test` for tests that need something from outside the project. While `found` is undefined they are
 * skipped with `missing` as the reason, unless TROUPE_TEST_NO_SKIPS is set, which makes them fail.
 */
export function testNeeding(found: unknown, missing: string) {
  return (name: string, fn: (t: Deno.TestContext) => void | Promise<void>): void => {
    if (found !== undefined) return Deno.test(name, fn);
    Deno.test({
      name: `${name} (left out: ${missing})`,
      ignore: MAY_SKIP,
      fn() {
        throw new Error(`Cannot skip "${name}" while TROUPE_TEST_NO_SKIPS is set: ${missing}`);
      },
    });
  };
}
