// Step 4: the program itself, started as it is deployed and spoken to over HTTP.
import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { lacksServers, startServers } from "./servers.ts";

async function startService(env: Record<string, string>) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", "-A", import.meta.resolve("../main.ts")],
    env: { SHOP_PORT: "0", SHOP_HOST: "127.0.0.1", TROUPE_PROFILE: "", GATEWAY_URL: "", ...env },
    stderr: "piped",
  }).spawn();
  const lines: string[] = [], listening = Promise.withResolvers<string>();
  const logged = (async () => {
    for await (const line of createInterface({ input: Readable.from(child.stderr) })) {
      lines.push(line);
      if (line.includes('"Listening"')) listening.resolve(JSON.parse(line).fields.url);
    }
    listening.reject(new Error(`The service ended:\n${lines.join("\n")}`));
  })();
  const url = await listening.promise;
  let isRunning = true;
  const ended = child.status.finally(() => isRunning = false).then(async ({ code }) => (await logged, code));
  const stop = (signal: Deno.Signal) => (isRunning && child.kill(signal), ended);
  return {
    lines,
    stop,
    async send(method: string, path: string) {
      const response = await fetch(url + path, { method });
      return { code: response.status, ...await response.json() };
    },
    [Symbol.asyncDispose]: async () => void await stop("SIGKILL"),
  };
}

function temporaryDatabase() {
  const folder = Deno.makeTempDirSync();
  return { uri: `sqlite:${folder}/shop.db`, [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }) };
}

Deno.test("the service retries the gateway, finishes a checkout on SIGTERM, and keeps it over a restart", async () => {
  using database = temporaryDatabase();
  const keys: unknown[] = [];
  let stopped: Promise<number> | undefined;
  await using gateway = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    stopped ??= first.stop("SIGTERM");
    return new Response(null, { status: keys.push(request.headers.get("idempotency-key")) === 1 ? 500 : 200 });
  });
  const env = { DATABASE_URL: database.uri, GATEWAY_URL: `http://127.0.0.1:${gateway.addr.port}` };
  await using first = await startService({ ...env, CONFIG_FORCE_shop_gateway_timeout: "30s" });

  assert.equal((await first.send("PUT", "/carts/c-1/items/tea?quantity=many")).code, 400);
  assert.equal((await first.send("PUT", "/carts/c-1/items/gold")).code, 409);
  assert.equal((await first.send("PUT", "/carts/c-1/items/tea?quantity=2")).cents, 900);
  assert.equal((await first.send("POST", "/carts/c-1/checkout")).status, "paid");

  assert.equal(await stopped, 0);
  assert.deepEqual(keys, ["cart%2Fc-1%2F1", "cart%2Fc-1%2F1"]);
  assert.equal(
    first.lines.map((line) => JSON.parse(line)).find(({ fields }) => fields?.cents)?.message,
    "Payment approved",
  );
  await using second = await startService(env);
  assert.equal((await second.send("GET", "/carts/c-1")).status, "paid");
});

Deno.test(
  "three nodes share the carts while one leaves (needs nats-server and PostgreSQL)",
  { ignore: lacksServers },
  async () => {
    await using servers = await startServers();
    const env = { TROUPE_PROFILE: "cluster", NATS_URL: servers.natsUrl, DATABASE_URL: servers.databaseUrl };
    await using a = await startService(env);
    await using b = await startService(env);
    await using c = await startService(env);
    const carts = Array.from({ length: 12 }, (_, n) => `/carts/c-${n}`);
    const onEveryCart = (send: (cart: string) => Promise<{ code: number; status: string; cents: number }>) =>
      Promise.all(carts.map(send));

    await onEveryCart((cart) => a.send("PUT", `${cart}/items/tea`));
    const [code] = await Promise.all([a.stop("SIGTERM"), onEveryCart((cart) => b.send("PUT", `${cart}/items/cake`))]);
    const paid = await onEveryCart((cart) => c.send("POST", `${cart}/checkout`));

    assert.equal(code, 0);
    assert.deepEqual(paid.map(({ status, cents }) => [status, cents]), carts.map(() => ["paid", 825]));
  },
);
