import { AsyncLocalStorage, AsyncResource } from "node:async_hooks";

/** The values of every `AsyncLocalStorage` at one moment. */
export type AsyncContext = unknown;

/** One way to save and restore the async context. */
export interface ContextAccess {
  /** The context in which no `AsyncLocalStorage` has a value. */
  readonly empty: AsyncContext;
  capture(): AsyncContext;
  run<T>(context: AsyncContext, task: () => T): T;
  /** Calls `task(argument)`, which must not throw, and undoes any `enterWith` that it made. */
  confine<A>(task: (argument: A) => void, argument: A): void;
}

/** Where Node keeps the stores on a resource: the first up to Node 22, the second from Node 24. */
const NODE_STORE_KEYS = ["kResourceStore", "context_frame"];

/** Uses only `AsyncResource`. It costs tens of nanoseconds in Node, but up to a microsecond in Deno. */
export function portableAccess(): ContextAccess {
  const capture = (): AsyncResource => new AsyncResource("Troupe");
  // This module may be loaded by an `import()` inside a request, whose values the resource would keep.
  const empty = capture();
  for (const key of Object.getOwnPropertySymbols(empty)) {
    if (NODE_STORE_KEYS.includes(key.description!)) Reflect.set(empty, key, undefined);
  }
  return {
    empty,
    capture,
    // `enterWith` writes to the current resource, so the task gets a copy of the saved one.
    run: (context, task) => (context as AsyncResource).runInAsyncScope(capture).runInAsyncScope(task),
    confine: (task, argument) => capture().runInAsyncScope(task, undefined, argument),
  };
}

/** Uses the V8 intrinsics behind Deno's `AsyncLocalStorage`. They are no public API, so they are tested first. */
export function denoAccess(): ContextAccess | undefined {
  try {
    const deno = Reflect.get(globalThis, "Deno");
    const core = Reflect.get(deno, Reflect.get(deno, "internal")).core;
    const get: () => AsyncContext = core.getAsyncContext;
    const set: (context: AsyncContext) => void = core.setAsyncContext;
    const access: ContextAccess = {
      empty: undefined,
      capture: get,
      run(context, task) {
        const outer = get();
        set(context);
        try {
          return task();
        } finally {
          set(outer);
        }
      },
      confine(task, argument) {
        const outer = get();
        task(argument);
        if (get() !== outer) set(outer);
      },
    };
    const storage = new AsyncLocalStorage<boolean>();
    const read = (): unknown => storage.getStore();
    const isRestored = access.run(storage.run(true, get), read) === true;
    return isRestored && storage.run(true, () => access.run(undefined, read)) === undefined ? access : undefined;
  } catch {
    return undefined;
  }
}

const access = denoAccess() ?? portableAccess();

/** Saves the caller's async context. */
export const captureContext: () => AsyncContext = access.capture;

/** Calls `task` in a saved async context. */
export const runInContext: <T>(context: AsyncContext, task: () => T) => T = access.run;

/** Calls `task(argument)`, which must not throw. An `enterWith` inside it does not reach the code that runs next. */
export const runConfined: <A>(task: (argument: A) => void, argument: A) => void = access.confine;

/** Calls `task` with no async context, so that it does not inherit the values of whoever caused it to run. */
export function runDetached<T>(task: () => T): T {
  return runInContext(access.empty, task);
}
