import { findProgram, testNeeding } from "./needs.ts";

const program = findProgram("nats-server", ["/usr/sbin", "/usr/local/bin"]);

/** `Deno.test` for a test that needs a NATS server. */
export const natsTest = testNeeding(program, "nats-server is not installed");

/** Options of `startNats`. */
export interface NatsOptions {
  /** More than one form a cluster. */
  servers?: number;
  jetstream?: boolean;
  /** More lines for each server's config file. */
  serverConfig?: string;
}

/** Throw-away servers on loopback. */
export interface Nats extends AsyncDisposable {
  readonly urls: string[];
  /** HOCON that turns the NATS transport on, with these servers. */
  readonly config: string;
  /** Ends one server at once, as a crash would. */
  kill(index: number): Promise<void>;
  /** Starts a killed server again, on its old port and with its old store, and perhaps another `serverConfig`. */
  restart(index: number, serverConfig?: string): Promise<void>;
  /** Resolves once the server has logged a match since its last start or reload. */
  logged(index: number, pattern: RegExp): Promise<unknown>;
  /** Makes a running server take another `serverConfig`. */
  reload(index: number, serverConfig: string): Promise<void>;
}

class Server {
  log = "";
  readonly #process: Deno.ChildProcess;
  readonly #ended: Promise<unknown>;
  readonly #waiters = new Set<() => void>();
  #hasEnded = false;

  /** The shell ends the server when its input closes, which also happens when this process is killed. */
  constructor(configFile: string) {
    const script = `exec 3<&0; (read _ <&3; kill -9 $$) >/dev/null 2>&1 & exec "$0" -c "$1"`;
    const args = ["-c", script, program!, configFile];
    this.#process = new Deno.Command("sh", { args, stdin: "piped", stdout: "null", stderr: "piped" }).spawn();
    this.#ended = Promise.all([this.#read(), this.#process.status]);
  }

  async #read(): Promise<void> {
    for await (const text of this.#process.stderr.pipeThrough(new TextDecoderStream())) {
      this.log += text;
      this.#waiters.forEach((check) => check());
    }
    this.#hasEnded = true;
    this.#waiters.forEach((check) => check());
  }

  /** Resolves with the match once the log has one. */
  logged(pattern: RegExp): Promise<RegExpMatchArray> {
    return new Promise((resolve, reject) => {
      const check = (isLate = false) => {
        const match = this.log.match(pattern);
        if (match === null && !isLate && !this.#hasEnded) return;
        clearTimeout(timer);
        this.#waiters.delete(check);
        if (match !== null) resolve(match);
        else reject(new Error(`Cannot start nats-server: it did not log ${pattern}:\n${this.log}`));
      };
      const timer = setTimeout(() => check(true), 60_000);
      this.#waiters.add(check);
      check();
    });
  }

  async reload(): Promise<void> {
    this.log = "";
    this.#process.kill("SIGHUP");
    await this.logged(/Reloaded server configuration/);
  }

  async kill(): Promise<void> {
    await this.#process.stdin.close().catch(() => {});
    await this.#ended;
  }
}

/** Clustered JetStream wants its routes before it starts, so these ports cannot be left to the servers. */
function freePorts(count: number): number[] {
  const listeners = Array.from({ length: count }, () => Deno.listen({ hostname: "127.0.0.1", port: 0 }));
  return listeners.map((listener) => (listener.close(), listener.addr.port));
}

/** Starts servers and resolves once they are ready: all routes are up, and JetStream has a leader. */
export async function startNats(options: NatsOptions = {}): Promise<Nats> {
  const { servers: count = 1, jetstream = false, serverConfig = "" } = options;
  const folder = await Deno.makeTempDir({ prefix: "troupe-nats-" });
  const routePorts = count > 1 ? freePorts(count) : [];
  const ports: number[] = new Array(count).fill(-1);
  const servers: Server[] = [];
  const configure = async (index: number, more: string) => {
    const routes = routePorts.map((port) => `"nats://127.0.0.1:${port}"`).join(", ");
    const file = `${folder}/${index}.conf`;
    const lines = [
      `server_name: n${index}, host: "127.0.0.1", port: ${ports[index]}`,
      jetstream ? `jetstream { store_dir: ${JSON.stringify(`${folder}/store${index}`)} }` : "",
      count > 1 ? `cluster { name: test, host: "127.0.0.1", port: ${routePorts[index]}, routes: [${routes}] }` : "",
      more,
    ];
    await Deno.writeTextFile(file, lines.join("\n"));
    return file;
  };
  const start = async (index: number, more = serverConfig) => {
    const server = servers[index] = new Server(await configure(index, more));
    ports[index] = Number((await server.logged(/Listening for client connections on 127\.0\.0\.1:(\d+)/))[1]);
    await server.logged(/Server is ready/);
  };
  const stop = async () => {
    await Promise.all(servers.map((server) => server.kill()));
    await Deno.remove(folder, { recursive: true });
  };
  try {
    for (let index = 0; index < count; index++) await start(index);
    for (const server of count > 1 ? servers : []) {
      await server.logged(new RegExp(`(Route connection created[^]*?){${count - 1}}`));
    }
    // Only the winner is sure to log the election. The waits on the others end with their servers.
    if (jetstream && count > 1) await Promise.any(servers.map((server) => server.logged(/metadata leader/)));
  } catch (error) {
    await stop();
    throw error;
  }
  const urls = ports.map((port) => `nats://127.0.0.1:${port}`);
  return {
    urls,
    config: `remote.transport = nats\nremote.nats.servers = ${JSON.stringify(urls)}\n`,
    kill: (index) => servers[index].kill(),
    restart: start,
    logged: (index, pattern) => servers[index].logged(pattern),
    reload: (index, more) => configure(index, more).then(() => servers[index].reload()),
    [Symbol.asyncDispose]: stop,
  };
}
