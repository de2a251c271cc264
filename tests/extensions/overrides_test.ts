import assert from "node:assert/strict";
import { ActorSystem, defineExtension, type ExtensionId } from "@troupe/troupe";
import { Counter, DatabasePool } from "@troupe/troupe/extensions";
import { Audit } from "./fixtures/nested/audit.ts";

const create = (options: Parameters<typeof ActorSystem.create>[1]) =>
  ActorSystem.create("app", { ambient: false, ...options });

class Gateway {
  #calls = 0;
  start() {}
  charge(): string {
    return `real ${++this.#calls}`;
  }
}

Deno.test("an override replaces an extension in one system, and the real factory never runs there", async () => {
  let made = 0;
  const Payments = defineExtension("Payments", () => (made++, new Gateway()));
  const Shop = defineExtension("Shop", (system) => ({ payments: Payments.get(system) }));
  const overrides = ["earlier", "later"].map((text) =>
    Payments.override(({ name }) => ({ charge: () => `${text} ${name}` }))
  );
  await using faked = await create({ overrides });
  assert.equal(faked.hasExtension(Payments), false);
  assert.deepEqual([Shop.get(faked).payments.charge(), made], ["later app", 0]);
  await using real = await create({});
  assert.equal(Payments.get(real).charge(), "real 1");
  // @ts-expect-error: a fake needs the public methods
  Payments.override(() => ({ charge: () => 1 }));
  Payments satisfies ExtensionId;
});

Deno.test("an override replaces a built-in or a module that config lists, and is started and disposed", async () => {
  const seen: string[] = [];
  const fake = (name: string) => () =>
    ({ start: () => seen.push(`start ${name}`), [Symbol.dispose]: () => seen.push(`dispose ${name}`) }) as never;
  const system = await create({
    configFile: new URL("fixtures/application.conf", import.meta.url),
    config: 'extensions += DatabasePool, database.uri = "no such scheme"',
    overrides: [Audit.override(fake("audit")), DatabasePool.override(fake("pool"))],
  });
  await system.terminate();
  assert.deepEqual(seen, ["start audit", "start pool", "dispose pool", "dispose audit"]);
});

Deno.test("what is no override is refused, with the right form", async () => {
  for (const overrides of [[Counter], [{}], [undefined], Counter.override(() => ({}) as never)]) {
    await assert.rejects(create({ overrides: overrides as never }), /write overrides: \[Payments\.override/);
  }
  assert.throws(() => Counter.override({} as never), /write Counter\.override\(\(\) => fake\)/);
});

Deno.test("a fake of the same name in libraries is reported when the real one is created", async () => {
  const libraries = [{ extensions: [defineExtension("Counter", () => "fake")] }], warnings: string[] = [];
  const logSink = ({ message }: { message: string }) => warnings.push(message);
  await using system = await create({ libraries, logSink, config: "extensions = [Counter]" });
  assert.deepEqual(warnings, []);
  assert.equal(Counter.get(system).increment(), 1);
  assert.match(warnings.join("|"), /^The extension Counter in libraries does not replace.*Counter\.override[^|]*$/);
  await using strict = await create({ libraries, config: "test.strict = on" });
  assert.throws(() => Counter.get(strict), /does not replace/);
  await using overridden = await create({
    libraries,
    config: "test.strict = on",
    overrides: [Counter.override(() => ({ increment: () => 7, value: () => 7 }))],
  });
  assert.equal(Counter.get(overridden).value(), 7);
});
