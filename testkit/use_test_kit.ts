import { checkFunction } from "./message_types.ts";
import { TestKit, type TestKitOptions } from "./test_kit.ts";

/** The hooks of `@std/testing/bdd`, `node:test` or any runner like them. */
export interface TestHooks {
  /** Registers what runs before each test. */
  beforeEach(hook: () => Promise<void>): unknown;
  /** Registers what runs after each test. */
  afterEach(hook: () => Promise<void>): unknown;
}

/** Gives each test of a suite a fresh kit, and closes it afterwards. The function that it returns gives that kit. */
export function useTestKit(hooks: TestHooks, options?: TestKitOptions): () => TestKit {
  checkFunction(hooks?.beforeEach, "the beforeEach of useTestKit");
  checkFunction(hooks.afterEach, "the afterEach of useTestKit");
  // A subtest runs the hooks again while its parent's kit is still open.
  const open: TestKit[] = [];
  hooks.beforeEach(async () => void open.push(await TestKit.create(options)));
  hooks.afterEach(async () => await open.pop()?.close());
  return () => {
    if (open.length > 0) return open[open.length - 1];
    throw new Error(
      "Cannot get the kit outside a test: call this inside it(), or in a beforeEach that follows useTestKit",
    );
  };
}
