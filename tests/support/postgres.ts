import { findProgram, testNeeding } from "./needs.ts";

export const PASSWORD = "s3cret-pass";

function debianFolders(): string[] {
  try {
    const versions = [...Deno.readDirSync("/usr/lib/postgresql")].map(({ name }) => name);
    return versions.sort((a, b) => Number(b) - Number(a)).map((version) => `/usr/lib/postgresql/${version}/bin`);
  } catch {
    return [];
  }
}

export const initdb = findProgram("initdb", debianFolders());

/** `Deno.test` for a test that starts a `PostgresServer`. */
export const testWithPostgres = testNeeding(initdb, "PostgreSQL's initdb is not installed");

async function run(program: string, args: string[], options: Deno.CommandOptions = {}): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(program, { ...options, args }).output();
  const decode = (bytes: Uint8Array) => new TextDecoder().decode(bytes);
  if (!success) throw new Error(`Cannot run ${program}: ${decode(stderr)}${decode(stdout)}`);
  return decode(stdout);
}

/** A loopback port that nothing listens on. */
export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** The account to run a server as, which is given `paths`. PostgreSQL and PgBouncer refuse to run as root. */
export async function serverAccount(...paths: string[]): Promise<{ uid?: number; gid?: number }> {
  if (Deno.uid() !== 0) return {};
  const [uid, gid] = await Promise.all(["-u", "-g"].map(async (id) => Number(await run("id", [id, "postgres"]))));
  for (const path of paths) await Deno.chown(path, uid, gid);
  return { uid, gid };
}

/** A throw-away server in a temporary folder, on a free loopback port, that asks for a password. */
export class PostgresServer implements AsyncDisposable {
  readonly port = freePort();
  readonly uri = `postgres://troupe:${PASSWORD}@127.0.0.1:${this.port}/postgres`;
  /** Also the folder of its Unix socket. */
  readonly folder = Deno.makeTempDirSync({ prefix: "troupe-postgres-" });
  #account: { uid?: number; gid?: number } = {};
  #isRunning = false;

  /** `files` are added to the end of those in the data folder, such as postgresql.conf, or replace pg_hba.conf. */
  static async create(files: Record<string, string> = {}): Promise<PostgresServer> {
    const server = new PostgresServer();
    try {
      await server.#initialize();
      for (const [name, text] of Object.entries(files)) {
        const path = `${server.folder}/data/${name}`;
        await Deno.writeTextFile(path, text, { append: name !== "pg_hba.conf", mode: 0o600 });
        await serverAccount(path);
      }
      await server.start();
      return server;
    } catch (error) {
      await server[Symbol.asyncDispose]();
      throw error;
    }
  }

  async start(): Promise<void> {
    const options = `-p ${this.port} -h 127.0.0.1 -k '${this.folder}'`;
    await this.#run("pg_ctl", "start", "--wait", "-D", "data", "-l", "log", "-o", options);
    this.#isRunning = true;
  }

  /** "fast" says goodbye to the clients, and "immediate" is a crash. */
  async stop(mode: "fast" | "immediate" = "fast"): Promise<void> {
    await this.#run("pg_ctl", "stop", "--wait", "-D", "data", "-m", mode);
    this.#isRunning = false;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#isRunning) await this.stop("immediate");
    await Deno.remove(this.folder, { recursive: true });
  }

  async #initialize(): Promise<void> {
    this.#account = await serverAccount(this.folder);
    await Deno.writeTextFile(`${this.folder}/password`, PASSWORD, { mode: 0o644 });
    const login = ["-U", "troupe", "-A", "scram-sha-256", "--pwfile", "password"];
    await this.#run("initdb", "-D", "data", "--no-sync", "--no-locale", "-E", "UTF8", ...login);
    await Deno.writeTextFile(`${this.folder}/data/postgresql.conf`, "fsync = off\n", { append: true });
  }

  #run(program: string, ...args: string[]): Promise<string> {
    const path = Deno.realPathSync(initdb!).replace(/initdb$/, program);
    return run(path, args, { cwd: this.folder, ...this.#account });
  }
}
