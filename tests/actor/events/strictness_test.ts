import assert from "node:assert/strict";
import {
  ActorSystem,
  CircuitBreaker,
  DeadLetter,
  FSM,
  processBatch,
  recurringJob,
  retry,
  Routers,
} from "@troupe/troupe";
import { echo, Puppet } from "../support.ts";

/** As plain JavaScript would pass it. */
const untyped = (value: unknown) => value as never;

/** Settles as `action` does inside a handler. */
function inActor(system: ActorSystem, action: (actor: Puppet) => unknown) {
  return new Promise((resolve) =>
    system.actorOf(Puppet).tell((actor: Puppet) => resolve((async () => await action(actor))()))
  );
}

function defineState(system: ActorSystem, handler: unknown, options?: unknown) {
  return new Promise((resolve) => {
    system.actorOf(
      class extends FSM<number> {
        constructor() {
          super();
          this.startWith(1, undefined);
          this.when(1, () => {});
          resolve((async () => await this.when(2, untyped(handler), untyped(options)))());
        }
      },
    );
  });
}

const MISTAKES: [RegExp, (system: ActorSystem) => unknown][] = [
  [
    /sendr of scheduleOnce: did you mean sender\?/,
    (s) => s.scheduler.scheduleOnce("1h", s.deadLetters, 1, untyped({ sendr: 1 })),
  ],
  [
    /from of schedule: the options are sender/,
    (s) => s.scheduler.schedule("1h", "1h", s.deadLetters, 1, untyped({ from: 1 })),
  ],
  [/scheduleOnce cannot send to this undefined/, (s) => s.scheduler.scheduleOnce("1h", untyped(undefined), 1)],
  [/signl of sleep/, (s) => s.scheduler.sleep(0, untyped({ signl: 1 }))],
  [/unsubscribe\(subscriber, undefined\) ends all/, (s) => s.eventStream.unsubscribe(() => {}, undefined)],
  [/hasExtension is always false for this string/, (s) => s.hasExtension(untyped("Counter"))],
  [/did you mean maxFailures\?/, (s) => new CircuitBreaker(s, untyped({ maxFailure: 1 }))],
  [/listener must be a function/, (s) => new CircuitBreaker(s).onOpen(untyped(undefined))],
  [/did you mean attempts\?/, (s) => retry(s, () => 1, untyped({ attemps: 1 }))],
  [/options of retry must be an object, not a number/, (s) => retry(s, () => 1, untyped(5))],
  [/minimum of retry's backoff/, (s) => retry(s, () => 1, { backoff: untyped({ minimum: 1 }) })],
  [/did you mean retries\?/, (s) => processBatch(s, [1], echo, untyped({ retires: 1 }))],
  [/nrOfInstances of Routers.pool/, (s) => s.actorOf(Routers.pool(echo, untyped({ nrOfInstances: 1 })))],
  [/size of Routers.group/, (s) => s.actorOf(Routers.group([s.actorOf(echo)], untyped({ size: 1 })))],
  [/did you mean interval\?/, (s) => s.actorOf(recurringJob(() => {}, untyped({ initialDelay: "1h", intervall: 1 })))],
  [
    /of startPeriodicTimer must be an object, not a string/,
    (s) => inActor(s, (a) => a.context.timers.startPeriodicTimer(1, 1, "1h", untyped("1s"))),
  ],
  [
    /delay of startTimerWithFixedDelay/,
    (s) => inActor(s, (a) => a.context.timers.startTimerWithFixedDelay(1, 1, "1h", untyped({ delay: 1 }))),
  ],
  [/timeout of when/, (s) => defineState(s, () => {}, { timeout: 1 })],
  [/handler given to when is this undefined/, (s) => defineState(s, undefined)],
  [/did you mean drain\?/, (s) => s.terminate(untyped({ drian: true }))],
];

async function open(strict: "on" | "off", more = {}) {
  const warnings: string[] = [];
  const logSink = ({ message }: { message: string }) => warnings.push(message);
  const system = await ActorSystem.create("app", {
    ambient: false,
    config: `test.strict = ${strict}`,
    logSink,
    ...more,
  });
  return { system, warnings };
}

for (const [problem, make] of MISTAKES) {
  Deno.test(`a mistake warns once, and throws under test.strict: ${problem.source}`, async () => {
    const { system, warnings } = await open("off");
    await using _ = system;
    await make(system);
    await make(system);
    assert.equal(warnings.length, 1, warnings.join("\n"));
    assert.match(warnings[0], problem);
    assert.match(warnings[0], /test\.strict = on/);
    await using strict = (await open("on")).system;
    await assert.rejects(async () => await make(strict), problem);
  });
}

Deno.test("ActorSystem.create names an unknown option, and never its value", async () => {
  const { system, warnings } = await open("off", { overides: "hunter2" });
  await system.terminate();
  assert.deepEqual(warnings, [
    "Unknown option overides of ActorSystem.create: did you mean overrides? With test.strict = on this is an error.",
  ]);
  await assert.rejects(open("on", { overides: [] }), /did you mean overrides\? \(test\.strict is on\)/);
  await assert.rejects(open("on", { libraries: [{ extension: [] }] }), /extension of libraries\[0\]: did you mean/);
  await (await open("on", { libraries: [{ extensions: [], version: 2 }] })).system.terminate();
});

Deno.test("leaving an argument out is no mistake, and a missing ref stops nothing", async () => {
  await using system = (await open("on")).system;
  const seen: unknown[] = [], listener = (event: DeadLetter) => seen.push(event);
  system.eventStream.subscribe(listener, DeadLetter);
  system.eventStream.unsubscribe(listener);
  system.deadLetters.tell(1);
  assert.deepEqual(seen, []);
  assert.throws(() => system.stop(untyped(undefined)), /Cannot use undefined as an ActorRef/);
});

Deno.test("a program that makes a new mistake each time gets a bounded number of warnings", async () => {
  const { system, warnings } = await open("off");
  for (let index = 0; index < 1100; index++) new CircuitBreaker(system, { [`option${index}`]: 1 });
  await system.terminate();
  assert.equal(warnings.length, 1000);
});
