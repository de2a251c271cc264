// Mistakes that plain JavaScript allows. Each gets a warning, or is an error under test.strict.
import assert from "node:assert/strict";
import { runInNewContext } from "node:vm";
import {
  Actor,
  ActorCrashed,
  ActorPath,
  ActorSystem,
  Address,
  AllForOneStrategy,
  Behaviors,
  gracefulStop,
  type LogEvent,
  OneForOneStrategy,
  pipeTo,
} from "@troupe/troupe";
import { deadLettersOf, echo, inside, openSystem, Puppet } from "./support.ts";

const loose = (value: unknown) => value as never;
const misspelt = () => new OneForOneStrategy(loose({ maxNrOfRetries: 1 }));

/** Settles once the actor has started, or with the error of its start. */
function started(system: ActorSystem, props: Parameters<ActorSystem["actorOf"]>[0]) {
  return new Promise((resolve, reject) => {
    system.eventStream.subscribe(({ error }) => reject(error), ActorCrashed);
    gracefulStop(system.actorOf(props)).then(resolve, reject);
  });
}

class ChildFirst extends Puppet {
  child = this.context.actorOf(echo);
  override supervisorStrategy = misspelt();
}

class ChildLater extends Puppet {
  override supervisorStrategy = misspelt();
}

const MISTAKES: Record<string, [(system: ActorSystem) => unknown, RegExp]> = {
  "stopping a child that is not there": [
    (system) => inside(system.actorOf(Puppet), ({ context }) => context.stop(context.child("missing"))),
    /context\.stop was given undefined.*write context\.stop\(\)/,
  ],
  "an option of actorOf": [(system) => system.actorOf(echo, loose({ mailboxCapacty: 1 })), /mean mailboxCapacity/],
  "an option of actorOf after the name": [
    (system) => system.actorOf(echo, "a", loose({ supervisor: 1 })),
    /supervisor /,
  ],
  "options twice": [(system) => system.actorOf(echo, { name: "a" }, { mailboxCapacity: 1 }), /options twice/],
  "an option of a strategy": [
    (system) => system.actorOf(echo, { supervision: misspelt() }),
    /maxNrOfRetries.*maxRetries/,
  ],
  "an option of a backoff": [
    (system) =>
      system.actorOf(echo, { supervision: new AllForOneStrategy({ backoff: loose({ min: 1, max: 2, jitter: 1 }) }) }),
    /jitter of the backoff of AllForOneStrategy/,
  ],
  "within alone": [
    (system) => system.actorOf(echo, { supervision: new OneForOneStrategy({ within: 1 }) }),
    /add maxRetries/,
  ],
  "a strategy that is set after the first child": [(system) => started(system, ChildFirst), /maxNrOfRetries/],
  "a strategy that is set before it": [
    (system) => inside(system.actorOf(ChildLater), ({ context }) => context.actorOf(echo)),
    /maxNrOfRetries/,
  ],
  "a behavior's strategy": [
    (system) => started(system, Behaviors.receive(() => {}, { supervisorStrategy: misspelt() })),
    /maxNrOfRetries/,
  ],
  "an option of a behavior": [
    (system) => system.actorOf(Behaviors.setup(() => echo, loose({ poststop() {} }))),
    /mean postStop/,
  ],
  "an option of a later behavior": [
    (system) => started(system, Behaviors.setup(() => Behaviors.receive(() => {}, loose({ onStop() {} })))),
    /onStop of Behaviors\.receive/,
  ],
  "a behavior without a handler": [
    (system) => system.actorOf(Behaviors.receive(undefined!)),
    /given undefined: pass a function/,
  ],
  "an option of ask": [(system) => system.actorOf(echo).ask(1, loose({ timeOut: 1 })), /timeOut of ask.*mean timeout/],
  "an option of call": [(system) => system.actorOf(echo).call({}, loose({ abort: 1 })), /abort of call/],
  "an option of resolveOne": [(system) => system.actorSelection("/user").resolveOne(loose({ within: 1 })), /within/],
  "an option of gracefulStop": [
    (system) => gracefulStop(system.actorOf(echo), loose({ stopMessage: 1 })),
    /stopMessage/,
  ],
  "an option of pipeTo": [
    (system) => pipeTo(Promise.resolve(1), system.actorOf(Behaviors.ignore), loose({ from: 1 })),
    /from of pipeTo/,
  ],
  "a ref as the options of pipeTo": [
    (system) => pipeTo(Promise.resolve(1), system.actorSelection("/user/*"), loose(system.deadLetters)),
    /of pipeTo.*sender/,
  ],
  "a flag as the options of become": [
    (system) => inside(system.actorOf(Puppet), ({ context }) => context.become(() => {}, loose(false))),
    /write \{ discardOld/,
  ],
  "an option of setReceiveTimeout": [
    (system) =>
      inside(system.actorOf(Puppet), ({ context }) => context.setReceiveTimeout("1h", loose({ ignores() {} }))),
    /mean ignore/,
  ],
};

for (const [name, [mistake, expected]] of Object.entries(MISTAKES)) {
  Deno.test(`${name} gets one warning, and is an error under test.strict`, async () => {
    const warnings: string[] = [];
    const logSink = ({ level, message }: LogEvent) => void (level === "WARNING" && warnings.push(message));
    await using lenient = await ActorSystem.create("app", { ambient: false, logSink });
    await mistake(lenient);
    assert.equal(warnings.length, 1, warnings.join("\n"));
    assert.match(warnings[0], expected);

    await using strict = await openSystem();
    await assert.rejects(async () => await mistake(strict), expected);
  });
}

Deno.test("under test.strict, context.stop() without an argument still stops the caller", async () => {
  await using system = await openSystem();
  const stop = ({ context }: Puppet) => context.stop();
  await gracefulStop(system.actorOf(Puppet), { message: stop });
});

Deno.test("a supervisorStrategy getter need not work before a child fails", async () => {
  class Late extends Puppet {
    child = this.context.actorOf(echo);
  }
  Object.defineProperty(Late.prototype, "supervisorStrategy", { get: () => JSON.parse("{") });
  await using system = await openSystem();
  await started(system, Late);
});

function revoked(): object {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return proxy;
}

for (const config of ["", "actor.propagate-context = on"]) {
  Deno.test(`a revoked proxy is handled, stashed, dropped and thrown like any value ${config}`, async () => {
    const proxy = revoked(), seen: unknown[] = [], logs: string[] = [];
    class Thrower extends Actor {
      receive(message: unknown) {
        if (seen.push(message) > 1) throw message;
        this.context.stash();
        this.context.unstashAll();
      }
    }
    const logSink = (event: LogEvent) => void logs.push(event.toString());
    await using system = await ActorSystem.create("app", { ambient: false, config, logSink });
    const lost = deadLettersOf(system), ref = system.actorOf(Thrower, { mailboxCapacity: 1 });
    ref.tell(proxy);
    ref.tell(proxy); // the mailbox is full
    const stopped = gracefulStop(ref);
    await stopped;
    await assert.rejects(ref.ask(proxy), /to an unreadable object: the actor has stopped/);
    const queued = system.actorOf(echo);
    queued.tell(proxy);
    system.stop(queued);
    await gracefulStop(queued);
    system.actorSelection("/user/nobody").tell(proxy);
    assert.deepEqual([seen.length, lost.filter((message) => message === proxy).length], [2, 4]);
    assert.match(logs.join("\n"), /Failed on an unreadable object, will restart/);
    await assert.rejects(system.actorOf(Behaviors.receive((_, sender) => sender.tell(proxy))).ask(1), /revoked/);
    await assert.rejects(system.actorOf(Behaviors.receive((_, sender) => sender.tell(proxy))).call({}), /revoked/);
    await assert.rejects(
      system.actorOf(() => {
        throw proxy;
      }).call({}),
      /Cannot start/,
    );
  });
}

Deno.test("an error about an address does not show a password", () => {
  for (const read of [Address.parse, ActorPath.parse, (text: string) => new Address(text)]) {
    assert.throws(() => read("nats://user:hunter2@host:4222"), (error: Error) => !error.message.includes("hunter2"));
  }
  assert.throws(() => Address.parse("host:1"), /"host:1"/);
});

Deno.test("an error from another realm is named by its message", async () => {
  await using system = await openSystem();
  const start = () => runInNewContext('throw new Error("from afar")');
  await assert.rejects(started(system, start), { message: /^Cannot start \S+: from afar$/ });
});
