// A last chance to fail a test whose kit is never closed, or is used after its close.
import process from "node:process";

type Check = () => Error | undefined;

/** Jest's runner calls each of these with its events. */
type JestHandler = (event: { name: string; test?: { errors: unknown[] } }) => void;

interface RunnerGlobals {
  __vitest_worker__?: { current?: { context?: { onTestFinished?(hook: () => void): void } } };
}

const checks = new Set<Check>();
let isInstalled = false;

/**
 * Runs `check` when the program ends, and fails it with the error that `check` returns. Vitest and jest take no notice
 * of how a worker exits, so there it runs when the current test ends. Returns the function that cancels it.
 */
export function checkAtTestEnd(check: Check): () => void {
  if (!isInstalled) install();
  isInstalled = true;
  checks.add(check);
  try {
    (globalThis as RunnerGlobals).__vitest_worker__?.current?.context?.onTestFinished?.(() => throwFirst([check]));
  } catch {
    // Vitest refuses a hook while it runs the hooks of that kind.
  }
  return () => void checks.delete(check);
}

function install(): void {
  if (typeof Deno !== "undefined") return addEventListener("unload", () => throwFirst(checks));
  const jestHandlers = Reflect.get(globalThis, Symbol.for("EVENT_HANDLERS")) as JestHandler[] | undefined;
  if (Array.isArray(jestHandlers)) {
    jestHandlers.push(({ name, test }) => name === "test_done" && test?.errors.push(...failuresOf(checks)));
  } else {
    process.on("exit", () => {
      for (const failure of failuresOf(checks)) {
        console.error(failure);
        process.exitCode ||= 1;
      }
    });
  }
}

/** A check that has failed is not run again. */
function failuresOf(some: Iterable<Check>): Error[] {
  return [...some].flatMap((check) => {
    const failure = checks.has(check) ? check() : undefined;
    return failure !== undefined && checks.delete(check) ? [failure] : [];
  });
}

function throwFirst(some: Iterable<Check>): void {
  const [failure] = failuresOf(some);
  if (failure !== undefined) throw failure;
}
