import { assertEquals } from "@std/assert";
import { assertSpyCalls, spy } from "@std/testing/mock";
import { parse } from "@std/yaml";
import { openKit } from "../testkit/support.ts";

Deno.test("@std/yaml's parse gives the same config as the default parser", async () => {
  const configFile = new URL("fixtures/application.yaml", import.meta.url);
  const yaml = spy((text: string) => parse(text));
  await using byDefault = await openKit({ configFile });
  await using byStd = await openKit({ configFile, formats: { yaml } });
  assertSpyCalls(yaml, 1);
  assertEquals(byStd.system.config.toObject(), byDefault.system.config.toObject());
  assertEquals([byStd.remainingOrDefault(), byStd.system.config.getNumber("app.mail.retries")], [2500, 3]);
});
