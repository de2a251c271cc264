import assert from "node:assert/strict";
import { inspect } from "node:util";
import { ActorSystem } from "@troupe/troupe";
import { freePort } from "../../support/postgres.ts";
import { openPool, temporaryFolder } from "./support.ts";

function hidesPassword(why: RegExp) {
  return (error: Error) => {
    assert.match(error.message, why);
    assert.doesNotMatch(inspect(error, { depth: 9, showHidden: true }), /hunter/);
    return true;
  };
}

Deno.test("a bad URI fails ready with the cause and the place, and without the password", async () => {
  const uris: [string, RegExp][] = [
    ["mysql://app:hunter2@127.0.0.1/db", /mysql:\/\/ is not supported/],
    ["host=127.0.0.1 password=hunter2", /no known scheme/],
    ["app:hunter2@127.0.0.1/db", /no known scheme/],
    ["", /no known scheme/],
    ["postgres://app:hunter2", /host or port is not valid/],
    ["postgres://app:hunter2@127.0.0.1:99999/db", /host or port is not valid/],
    ["postgres://app:hunter2@[::::]/db", /host or port is not valid/],
    ["postgres://app:12/hunter@127.0.0.1/db", /%2F/],
    ["postgres://app:hunter?2@127.0.0.1/db", /%3F/],
    ["postgres://127.0.0.1/db&password=hunter2", /options follow a "\?"/],
    ["sqlite:", /names no file/],
    ["sqlite:memory", /"sqlite::memory:"/],
    ["sqlite://app:hunter2@127.0.0.1/db", /SQLite has no host/],
    ["sqlite:a.db?key=hunter2", /takes no options/],
  ];
  for (const [uri, why] of uris) {
    await assert.rejects(
      openPool(uri),
      hidesPassword(new RegExp(`^Cannot use database\\.uri, set at .*${why.source}`)),
    );
  }
  await assert.rejects(openPool("sqlite::memory:", { "pool-size": 0 }), /database\.pool-size/);
});

Deno.test("an unreachable server fails start-up when the pool is listed", async () => {
  const host = `127.0.0.1:${freePort()}`;
  for (const uri of [`postgres://app:hunter2@${host}/db`, `postgresql://${host}/db?user=app&password=hunter2`]) {
    await assert.rejects(
      ActorSystem.create("app", { ambient: false, config: { extensions: ["DatabasePool"], database: { uri } } }),
      hidesPassword(new RegExp(`"DatabasePool".*Cannot connect to PostgreSQL at ${host}/db: .*ECONNREFUSED`)),
    );
  }
});

Deno.test("a server that never answers fails ready after connect-timeout", async () => {
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await assert.rejects(
    openPool(`postgres://app:hunter2@127.0.0.1:${silent.addr.port}/db`, { "connect-timeout": "50ms" }),
    hidesPassword(/no answer in 50ms \(database\.connect-timeout\)/),
  );
});

Deno.test("with no permission, memory works and the others name their flags", async () => {
  using folder = temporaryFolder();
  const root = new URL("../../../", import.meta.url), host = `127.0.0.1:${freePort()}`;
  Deno.writeTextFileSync(
    `${folder.path}/main.ts`,
    `import { ActorSystem } from "${root}mod.ts";
    import { DatabasePool } from "${root}extensions/mod.ts";
    for (const uri of Deno.args) {
      await using system = await ActorSystem.create("app", { ambient: false, config: { database: { uri } } });
      await DatabasePool.ready(system).then((pool) => pool.executeQuery("select 1 as one"))
        .then(JSON.stringify, String).then(console.log);
    }`,
  );
  const run = async (flags: string[], ...uris: string[]) => {
    const args = ["run", "--no-prompt", "--config", "deno.json", ...flags, `${folder.path}/main.ts`, ...uris];
    const { stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: root }).output();
    return new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
  };
  const postgres = `postgres://app@${host}/db`, flags = ["--allow-env=PG*", "--allow-sys=homedir"];
  const bare = await run([], "sqlite::memory:", `sqlite:${folder.path}/a.db`, postgres);
  assert.match(
    bare,
    /^\[\{"one":1\}\]\n.*--allow-read=.*a\.db --allow-write=.*\n.*--allow-env="PG\*" --allow-sys=homedir/,
  );
  assert.match(await run(flags, postgres), new RegExp(`Deno needs --allow-net=${host}`));
  assert.match(await run([...flags, `--allow-net=${host}`], postgres), /ECONNREFUSED/);
});
