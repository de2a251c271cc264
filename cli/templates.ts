export const APPLICATION_CONF = `# The application's config. "troupe config --defaults" lists the toolkit's keys.
loglevel = INFO

# Started with the system: a built-in name such as Counter, or "./module.ts#Export".
extensions = []

# Turns warnings about likely mistakes into errors: an unknown option, or a crash that a test did not expect.
test.strict = on

# Your own keys, read with system.config.getString("app.greeting").
app {
  greeting = hello
}
`;

export const CI_CONF = `# Applied over application.conf when the environment variable CI is true.

# Shared machines are slow, so every maximum wait in a test is this many times longer.
test.timefactor = 3
`;

export const DENO_TEST = `import { Actor, type ActorRef } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";

class Greeter extends Actor<string> {
  receive(name: string, sender: ActorRef) {
    sender.tell(\`hello \${name}\`, this.self);
  }
}

Deno.test("the greeter answers the sender", async () => {
  await using kit = await TestKit.create();
  const greeter = kit.system.actorOf(Greeter, "greeter");
  const probe = kit.probe<string>("client");

  probe.send(greeter, "world");

  await probe.expectMsg("hello world");
});
`;

export const NODE_TEST = `import { test } from "node:test";
import { Actor } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";

class Greeter extends Actor {
  receive(name, sender) {
    sender.tell(\`hello \${name}\`, this.self);
  }
}

test("the greeter answers the sender", async (t) => {
  const kit = await TestKit.create();
  t.after(() => kit.close());
  const greeter = kit.system.actorOf(Greeter, "greeter");
  const probe = kit.probe("client");

  probe.send(greeter, "world");

  await probe.expectMsg("hello world");
});
`;
