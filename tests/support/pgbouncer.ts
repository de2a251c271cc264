import { findProgram, testNeeding } from "./needs.ts";
import { freePort, initdb, PASSWORD, type PostgresServer, serverAccount } from "./postgres.ts";

const pgbouncer = findProgram("pgbouncer", ["/usr/sbin"]);

/** `Deno.test` for a test that starts a `PostgresServer` and a `PgBouncer`. */
export const testWithPgBouncer = testNeeding(initdb && pgbouncer, "PostgreSQL or PgBouncer is not installed");

/** A throw-away PgBouncer in transaction mode, on a free loopback port. */
export class PgBouncer implements AsyncDisposable {
  readonly port = freePort();
  readonly uri = `postgres://troupe:${PASSWORD}@127.0.0.1:${this.port}/postgres`;
  readonly #folder = Deno.makeTempDirSync({ prefix: "troupe-pgbouncer-" });
  #child: Deno.ChildProcess | undefined;
  #ended: Promise<unknown> | undefined;

  /** `size` is the number of its connections to `server`. */
  static async start(server: PostgresServer, size: number): Promise<PgBouncer> {
    const bouncer = new PgBouncer();
    try {
      await bouncer.#start(server, size);
      return bouncer;
    } catch (error) {
      await bouncer[Symbol.asyncDispose]();
      throw error;
    }
  }

  async #start(server: PostgresServer, size: number): Promise<void> {
    const account = await serverAccount(this.#folder);
    const settings = `[databases]
* = host=127.0.0.1 port=${server.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${this.port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
default_pool_size = ${size}
`;
    await Deno.writeTextFile(`${this.#folder}/users`, `"troupe" "${PASSWORD}"\n`, { mode: 0o644 });
    await Deno.writeTextFile(`${this.#folder}/pgbouncer.ini`, settings, { mode: 0o644 });
    const options: Deno.CommandOptions = {
      args: ["pgbouncer.ini"],
      cwd: this.#folder,
      stdout: "null",
      stderr: "piped",
    };
    const child = this.#child = new Deno.Command(pgbouncer!, { ...options, ...account }).spawn();
    const up = Promise.withResolvers<void>();
    this.#ended = (async () => {
      let log = "";
      for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
        if ((log = log.slice(-2000) + text).includes("process up")) up.resolve();
      }
      await child.status;
      this.#child = undefined;
      up.reject(new Error(`Cannot start PgBouncer: ${log}`));
    })();
    await up.promise;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#child?.kill("SIGKILL");
    await this.#ended;
    await Deno.remove(this.#folder, { recursive: true });
  }
}
