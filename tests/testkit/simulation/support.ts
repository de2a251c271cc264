import { setTimeout } from "node:timers";
import { type ActorRef, Behaviors } from "@troupe/troupe";
import { ExplorationError, explore, type ExploreOptions, TestKit, type TimeMode } from "@troupe/troupe/testkit";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;

/** As a library's defaults, so that a test's own config can turn them off. */
const libraries = [{ reference: "test { strict = on, progress-interval = 1h }" }];

/** Options for a strict exploration that prints no progress, however loaded the machine is. */
export const QUIET = { ambient: false, libraries };

export const kitIn = (time: TimeMode, config: string | object = "") => TestKit.create({ ...QUIET, time, config });

/** Stands for I/O: the simulated clock knows nothing of it. */
export const realWork = <T>(value: T, millis = 5) =>
  new Promise<T>((resolve) => setTimeout(() => resolve(value), millis));

/** An actor that passes each message on after a few turns of the microtask queue. */
export const asyncRelay = (target: ActorRef) =>
  Behaviors.receive(async (message) => {
    for (let i = 0; i < 10; i++) await null;
    target.tell(message);
  });

/** Sets two actors volleying for ever. */
export function startLivelock(kit: TestKit) {
  const player = Behaviors.setup((context) => Behaviors.receive((ball, sender) => sender.tell(ball, context.self)));
  kit.actorOf(player, "ping").tell("ball", kit.actorOf(player, "pong"));
}

export async function failureOf(options: ExploreOptions, body: (kit: TestKit) => unknown): Promise<ExplorationError> {
  const error = await explore({ ...QUIET, ...options }, body).catch((error) => error);
  if (error instanceof ExplorationError) return error;
  throw error ?? new Error("No schedule failed");
}

/** Collects what is printed to standard error until it is disposed. */
export function capturePrinted() {
  const lines: string[] = [], { error } = console;
  console.error = (line) => lines.push(line);
  return { lines, [Symbol.dispose]: () => void (console.error = error) };
}

export function temporaryFolder() {
  const path = Deno.makeTempDirSync({ prefix: "troupe-" });
  const files = () => [...Deno.readDirSync(path)].map(({ name }) => `${path}/${name}`).sort();
  return { path, files, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}
