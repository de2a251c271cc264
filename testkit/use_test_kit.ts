import { isError } from "./diagnostics/realms.ts";
import { checkFunction } from "./expectation/message_types.ts";
import { TestKit, type TestKitOptions } from "./test_kit.ts";

/** The hooks of `@std/testing/bdd`, `node:test` or any runner like them. */
export interface TestHooks {
  /** Registers what runs before each test. */
  beforeEach(hook: () => Promise<void>): unknown;
  /** Registers what runs after each test. */
  afterEach(hook: () => Promise<void>): unknown;
  /**
   * Registers what runs after the last test. With it, failed closes are reported there. Pass it under
   * `@std/testing/bdd`, where the error of an `afterEach` takes the place of the test's own.
   */
  afterAll?(hook: () => Promise<void>): unknown;
}

/** Gives each test of a suite a fresh kit, and closes it afterwards. The function that it returns gives that kit. */
export function useTestKit(hooks: TestHooks, options?: TestKitOptions): () => TestKit {
  checkFunction(hooks?.beforeEach, "the beforeEach of useTestKit");
  checkFunction(hooks.afterEach, "the afterEach of useTestKit");
  if (hooks.afterAll !== undefined) checkFunction(hooks.afterAll, "the afterAll of useTestKit");
  // A subtest runs the hooks again while its parent's kit is still open.
  const open: TestKit[] = [];
  hooks.beforeEach(async () => void open.push(await TestKit.create(options)));
  const { afterAll } = hooks, failures: unknown[] = [];
  hooks.afterEach(async () => {
    try {
      await open.pop()?.close();
    } catch (error) {
      if (afterAll === undefined) throw withAdvice(error);
      failures.push(error);
    }
  });
  afterAll?.call(hooks, () => {
    const all = failures.splice(0);
    if (all.length === 0) return Promise.resolve();
    return Promise.reject(all.length === 1 ? all[0] : new AggregateError(all, `${all.length} kits failed to close`));
  });
  return () => {
    if (open.length > 0) return open[open.length - 1];
    throw new Error(
      "Cannot get the kit outside a test: call this inside it(), or in a beforeEach that follows useTestKit",
    );
  };
}

function withAdvice(error: unknown): unknown {
  if (!isError(error)) return error;
  error.message +=
    "\n\nIf the test threw too, @std/testing/bdd shows only this error. To see both, pass afterAll to useTestKit.";
  return error;
}
