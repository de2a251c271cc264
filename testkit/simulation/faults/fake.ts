import { isThenable } from "../../../actor/util/thenable.ts";
import { show } from "../../diagnostics/show.ts";
import { preview } from "../../trace/preview.ts";
import type { TestTime } from "../test_time.ts";
import { simulatedCall } from "./call.ts";

/** Options of `kit.fake`. */
export interface FakeOptions {
  /**
   * Lets a `fail` fault reject a call with an `InjectedFaultError`. With `true`, the method is then not called. With
   * "before-or-after" it may have been called, as when the reply of a real service is lost.
   */
  mayFail?: boolean | "before-or-after";
}

/** `T` with every method made async. */
export type Fake<T> = {
  [K in keyof T]: T[K] extends (...args: infer A) => infer R ? (...args: A) => Promise<Awaited<R>> : T[K];
};

/** Wraps the methods of `target`, inherited ones too, in simulated calls. Other properties read and write through. */
export function createFake<T extends object>(time: TestTime, target: T, options: FakeOptions = {}): Fake<T> {
  if (typeof target !== "object" || target === null) {
    throw new TypeError(`Cannot fake ${show(target)}: pass an object with methods, such as { charge: () => "ok" }`);
  }
  const { mayFail = false, ...unknown } = options ?? {};
  if (typeof options !== "object" || Object.keys(unknown).length > 0 || !MAY_FAIL.includes(mayFail)) {
    throw new TypeError(
      `Cannot use ${show(options)} as the options of fake: write { mayFail: true } or { mayFail: "before-or-after" }`,
    );
  }
  const fake = {}, members = target as Record<string, unknown>;
  for (const [name, { value }] of propertiesOf(target)) {
    const call = (...args: unknown[]): Promise<unknown> =>
      simulatedCall(time, `${name}()`, () => callTraced(time, members, name, args), { mayFail });
    const access: PropertyDescriptor = typeof value === "function"
      ? { value: call, writable: true }
      : { get: () => members[name], set: (next) => members[name] = next };
    Object.defineProperty(fake, name, { ...access, enumerable: true, configurable: true });
  }
  return fake as Fake<T>;
}

function callTraced(time: TestTime, target: Record<string, unknown>, name: string, args: unknown[]): unknown {
  let result: unknown;
  try {
    return result = Reflect.apply(target[name] as () => unknown, target, args);
  } finally {
    const outcome = (): string => result === undefined || isThenable(result) ? "" : ` returned ${preview(result)}`;
    time.called(() => `${name}(${preview(args).replace(/^\[|\]$/g, "")})${outcome()}`);
  }
}

const MAY_FAIL: readonly unknown[] = [true, false, "before-or-after"];

/** Its own and its classes' properties. The root prototype is found by position, as it may be another realm's. */
function propertiesOf(target: object): Map<string, PropertyDescriptor> {
  const properties = new Map<string, PropertyDescriptor>();
  for (let level = target; level === target || (level !== null && Object.getPrototypeOf(level) !== null);) {
    for (const [name, property] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (name !== "constructor" && !properties.has(name)) properties.set(name, property);
    }
    level = Object.getPrototypeOf(level);
  }
  return properties;
}
