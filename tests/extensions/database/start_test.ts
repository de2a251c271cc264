import assert from "node:assert/strict";
import { ActorSystem } from "@troupe/troupe";
import { freePort } from "../../support/postgres.ts";
import { hidesPassword, openPool, temporaryFolder, withEnv } from "./support.ts";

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
    ["postgres://127.0.0.1/db?hunter2", /name=value/],
    ["postgres://127.0.0.1/db?user=a%00password%00hunter2", /NUL/],
    ["hunter2://127.0.0.1/db", /no known scheme/],
    ["sqlite:postgres://app:hunter2@127.0.0.1/db", /SQLite has no host/],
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

Deno.test("an option that is not supported is refused by name, and without its value", async () => {
  const uri = `postgres://app@127.0.0.1:${freePort()}/db`;
  const options: [string, RegExp][] = [
    ["sslmode=hunter2", /sslmode must be disable or allow or prefer/],
    ["sslcrl=hunter2", /sslcrl is not supported/],
    ["service=hunter2", /service is not supported/],
    ["gssencmode=require", /gssencmode must be disable or prefer/],
    ["client_encoding=LATIN1", /client_encoding is not valid, or not supported/],
    ["require_auth=md5,!password", /require_auth is not valid/],
    ["port=hunter2", /port is not valid/],
    ["port=1,2", /one port for each host/],
    ["hostaddr=127.0.0.1,127.0.0.1", /one hostaddr for each host/],
    ["host=app:hunter2%40127.0.0.1", /host or port is not valid/],
    ["sslkey=-----BEGIN%20PRIVATE%20KEY-----hunter2", /sslkey must be the path of a file/],
    ["sslrootcert=hunter2", /the file that sslrootcert names cannot be read \(ENOENT\)/],
    ["sslnegotiation=direct", /needs sslmode=require/],
    ["idle_timeout=5", /idle_timeout in database.uri has no effect.*test\.strict/],
  ];
  for (const [option, why] of options) await assert.rejects(openPool(`${uri}?${option}`), hidesPassword(why));
  for (const name of ["PGSSLCRL", "PGSERVICE", "PGREQUIREPEER", "PGSSLMODE", "PGGSSENCMODE"]) {
    using _env = withEnv({ [name]: "hunter2" });
    await assert.rejects(openPool(uri), hidesPassword(new RegExp(`${name} (is not supported|must be)`)));
  }
});

/** A server that answers the start-up message with `answer`, and then closes. */
function serverAnswering(answer: Uint8Array) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const served = listener.accept().then(async (socket) => {
    await socket.read(new Uint8Array(1000));
    await socket.write(answer);
    await socket.readable.pipeTo(new WritableStream()).catch(() => {});
  });
  const uri = `postgres://app:hunter2@127.0.0.1:${listener.addr.port}/db?sslmode=disable`;
  return { uri, [Symbol.asyncDispose]: () => served.finally(() => listener.close()) };
}

Deno.test("a login that cannot be followed is an error, and not a crash or a success", async () => {
  const request = (code: number) => [82, 0, 0, 0, 8, 0, 0, 0, code], ready = [90, 0, 0, 0, 5, 73];
  const scram = [82, 0, 0, 0, 23, 0, 0, 0, 10, ...new TextEncoder().encode("SCRAM-SHA-256\0\0")];
  const answers: [number[], RegExp][] = [
    [request(7), /not understood/], // GSSAPI
    [ready, /readyForQuery in the middle of the login/],
    [[...scram, ...request(0), ...ready], /authenticationOk in the middle of the login/],
  ];
  for (const [bytes, why] of answers) {
    await using server = serverAnswering(new Uint8Array(bytes));
    await assert.rejects(openPool(server.uri), hidesPassword(why));
  }
});

Deno.test("a server that does not prove that it knows the password is refused", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const uri = `postgres://app:hunter2@127.0.0.1:${listener.addr.port}/db?sslmode=disable`;
  const refused = assert.rejects(openPool(uri), hidesPassword(/server signature does not match/));
  using socket = await listener.accept();
  const answer = async (code: number, reply: (request: string) => string) => {
    const request = new Uint8Array(1000), length = await socket.read(request);
    const body = new TextEncoder().encode(reply(new TextDecoder().decode(request.subarray(0, length!))));
    await socket.write(new Uint8Array([82, 0, 0, 0, 8 + body.length, 0, 0, 0, code, ...body]));
  };
  await answer(10, () => "SCRAM-SHA-256\0\0");
  await answer(11, (request) => `r=${request.split(",r=")[1]}more,s=c2FsdA==,i=1`);
  await answer(12, () => "v=d3Jvbmc=");
  await refused;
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
      await DatabasePool.ready(system).then((pool) => pool.executeQuery(\`\${uri.endsWith("v.db") ? "vacuum;" : ""} select 1 as one\`))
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
  const file = `${folder.path}/v.db`, audit = `${folder.path}/audit`;
  using _env = withEnv({ DENO_AUDIT_PERMISSIONS: audit });
  const scoped = [...flags, `--allow-net=${host}`, `--allow-read=${file}`, `--allow-write=${file}`];
  assert.match(
    await run(scoped, postgres, `sqlite:${file}`),
    /ECONNREFUSED.*\n.*VACUUM and ATTACH only with --allow-all/,
  );
  // In a terminal, Deno would prompt for any other variable.
  const asked = Deno.readTextFileSync(audit).trim().split("\n").map((line) => JSON.parse(line));
  assert.deepEqual(asked.filter(({ permission, value }) => permission === "env" && !/^PG/.test(value)), []);
});
