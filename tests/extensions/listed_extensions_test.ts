import assert from "node:assert/strict";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { ActorSystem, type ActorSystemOptions, Behaviors, defineExtension } from "@troupe/troupe";
import { Counter, listedExtensions } from "@troupe/troupe/extensions";
import { Audit } from "./fixtures/nested/audit.ts";

const create = (options: ActorSystemOptions) => ActorSystem.create("app", { ambient: false, ...options });
const AUDIT_MODULE = fileURLToPath(new URL("fixtures/nested/audit.ts", import.meta.url));

Deno.test("library extensions load first, and a module resolves against the file that lists it", async () => {
  const Tracing = defineExtension("Tracing", () => ({}));
  const Unlisted = defineExtension("Unlisted", () => ({}));
  await using system = await create({
    configFile: new URL("fixtures/application.conf", import.meta.url),
    libraries: [{ reference: "library-extensions += Tracing", extensions: [Tracing, Unlisted] }],
    config: "extensions += Counter",
  });
  assert.deepEqual([Tracing, Counter, Audit, Unlisted].map((id) => system.hasExtension(id)), [true, true, true, false]);
  assert.deepEqual(
    listedExtensions(system).map(({ name, list, origin }) => [name, list, basename(origin.file ?? ""), origin.line]),
    [
      ["Tracing", "library-extensions", "", 1],
      ["Counter", "extensions", "application.conf", 1],
      ["Audit", "extensions", "audit.conf", 2],
    ],
  );
});

const BAD_ENTRIES = [
  ["Countr", /did you mean Counter\?/],
  ["./audit.ts", /needs its export, in quotes: "\.\/audit\.ts#Name"/],
  ["./missing.ts#X", /missing\.ts/],
  [`${AUDIT_MODULE}#Nope`, /no export named Nope \(it exports the extensions Audit, Broken\)/],
  [`${AUDIT_MODULE}#NotAnExtension`, /is a function, not the result of defineExtension/],
  [`${AUDIT_MODULE}#Broken`, /no disk/],
] as const;

for (const [entry, cause] of BAD_ENTRIES) {
  Deno.test(`the entry ${basename(entry)} fails start-up with its line, its cause and the known names`, async () => {
    await assert.rejects(
      create({ config: `loglevel = OFF\nextensions = [${JSON.stringify(entry)}]` }),
      (error: Error) => {
        assert.ok(
          error.message.startsWith(`Cannot load extension "${entry}", listed at config option:2`),
          error.message,
        );
        assert.match(error.message, cause);
        assert.match(error.message, /Known names: .*Counter, .*Settings/);
        return true;
      },
    );
  });
}

Deno.test("a failed start-up stops the actors and disposes the extensions that had started", async () => {
  const log: string[] = [];
  const Good = defineExtension("Good", (system) => {
    const actor = system.actorOf(Behaviors.receive(() => {}, { postStop: () => log.push("actor stopped") }));
    system.scheduler.schedule("1 hour", "1 hour", actor, "tick");
    return { [Symbol.dispose]: () => log.push("disposed") };
  });
  const Bad = defineExtension("Bad", () => ({ start: () => Promise.reject(new Error("unreachable")) }));
  const options = { libraries: [{ extensions: [Good, Bad] }], config: "extensions = [Good, Bad]" };
  await assert.rejects(create(options), /"Bad".*unreachable/);
  assert.deepEqual(log, ["actor stopped", "disposed"]);
});

Deno.test("assigning library-extensions over a library's entries says to use +=", async () => {
  const libraries = [{ reference: "library-extensions += Counter" }];
  await assert.rejects(create({ libraries, config: "library-extensions = [Settings]" }), /\+=/);
});

Deno.test("two libraries cannot give one name to different extensions", async () => {
  const libraries = [1, 2].map(() => ({ extensions: [defineExtension("Same", () => ({}))] }));
  await assert.rejects(create({ libraries }), /libraries\[1\]: another extension is already named Same/);
});

Deno.test("a module that Deno may not read fails start-up with the flag", { permissions: "none" }, async () => {
  await assert.rejects(
    create({ config: { extensions: [`${AUDIT_MODULE}#Audit`] } }),
    /Deno needs --allow-read=.*audit\.ts/,
  );
});

Deno.test("the credentials in an entry's URL stay out of the error", async () => {
  const config = 'loglevel = OFF, extensions = ["nosuch://deploy:hunter2@modules/audit.ts#Audit"]';
  const error = await create({ config }).catch((error) => error);
  assert.match(error.message, /^Cannot load extension "nosuch:.*audit\.ts#Audit"/);
  assert.doesNotMatch(Deno.inspect(error), /hunter2/);
});
