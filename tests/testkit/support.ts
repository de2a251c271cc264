import assert, { AssertionError } from "node:assert";
import { Behaviors } from "../../mod.ts";
import { TestKit, type TestKitOptions } from "../../testkit/mod.ts";

/** A strict kit. Virtual time makes every limit exact, also on a loaded machine. */
export function openKit(options: TestKitOptions = {}) {
  const { config = "" } = options;
  const strict = typeof config === "string" ? `test.strict = on\n${config}` : config;
  return TestKit.create({ ambient: false, time: "virtual", ...options, config: strict });
}

export function kitTest(name: string, body: (kit: TestKit) => unknown, options?: TestKitOptions) {
  Deno.test(name, async () => {
    await using kit = await openKit(options);
    await body(kit);
  });
}

/** The promise must reject with an `AssertionError` whose message has each part. */
export async function fails(promise: Promise<unknown>, ...parts: (string | RegExp)[]) {
  const error = await promise.then((value) => new Error(`It passed, with ${Deno.inspect(value)}`), (error) => error);
  if (!(error instanceof AssertionError)) throw error;
  for (const part of parts) {
    assert(
      typeof part === "string" ? error.message.includes(part) : part.test(error.message),
      `No ${part} in:\n${error}`,
    );
  }
  return error;
}

export function tellAll<M>(probe: { ref: { tell(message: M): void } }, ...messages: NoInfer<M>[]) {
  for (const message of messages) probe.ref.tell(message);
}

/** How far the kit's clock moves while `work` runs, whether that passes or fails an assertion. */
export async function elapsed(kit: TestKit, work: () => Promise<unknown>) {
  const start = kit.now();
  await work().catch((error) => assert(error instanceof AssertionError, error));
  return kit.now() - start;
}

export const crashing = Behaviors.receive(() => {
  throw new RangeError("out of stock");
});

/** Runs `body` in a kit, whose close must then fail with each part. */
export async function closeFails(
  options: TestKitOptions,
  body: (kit: TestKit) => unknown,
  ...parts: (string | RegExp)[]
) {
  const kit = await openKit(options);
  try {
    await body(kit);
  } catch (error) {
    await kit.close().catch(() => {});
    throw error;
  }
  return await fails(kit.close(), ...parts);
}

/** Runs `body` in a kit without `test.strict`, which must pass, and gives what it printed. */
export async function printedWhenLenient(body: (kit: TestKit) => unknown, options: TestKitOptions = {}) {
  const { error } = console, lines: string[] = [];
  console.error = (line) => lines.push(line);
  try {
    await using kit = await openKit({ config: "test.strict = off", ...options });
    await body(kit);
  } finally {
    console.error = error;
  }
  return lines;
}
