import { createHash } from "node:crypto";
import { basename, dirname, posix, relative, sep } from "node:path";
import { bracketed } from "../../../actor/addressing/address.ts";
import { errorMessage } from "../../../actor/errors.ts";
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import { mayRun } from "../processes/command_line.ts";
import { isWithin } from "../processes/deno_config.ts";
import type { Command } from "../processes/node_process.ts";
import { CONNECTED_LINE } from "../processes/wire.ts";
import type { RunSettings } from "../settings.ts";
import type { Host } from "./host_list.ts";
import { Logins } from "./logins.ts";
import type { ProjectLayout } from "./project_layout.ts";
import { rsyncWord, shellPath, shellWord } from "./quoting.ts";

/** rsync's code for a file that was removed while it copied, as other tests' files may be. */
const FILES_VANISHED = 24;

function login({ user }: Host, name: string): string {
  return user === undefined ? name : `${user}@${name}`;
}

/** Copies the project to hosts, and runs `deno` in the copies. */
export class Ssh {
  readonly #layout: ProjectLayout;
  readonly #logins = new Map<string, Logins>();
  readonly #folder: string;
  readonly #sshArgs: readonly string[];
  readonly #rsyncArgs: readonly string[];

  /** `root` is the project's folder on this machine. */
  constructor({ config, conductor, timeout }: RunSettings, root: string, layout: ProjectLayout) {
    const missing = ["ssh", "rsync"].filter((program) => !mayRun(program));
    if (missing.length > 0) throw new Error(`Cannot run on hosts: that needs --allow-run=${missing.join(",")}`);
    this.#layout = layout;
    // The copy has a folder of its own, so that deleting stale files never touches anything else.
    const name = `${basename(root)}-${createHash("sha256").update(root).digest("hex").slice(0, 8)}`;
    this.#folder = posix.join(config.getString("multinode.target-dir"), name);
    const seconds = (ms: number): number => Math.ceil(ms / 1000);
    // ssh takes the first value that it is given for an option, so the user's come first.
    this.#sshArgs = [
      ...config.getStringList("multinode.ssh-args"),
      "-T",
      "-oBatchMode=yes",
      `-oConnectTimeout=${seconds(conductor.connectTimeout)}`,
      `-oServerAliveInterval=${seconds(conductor.queryTimeout)}`,
    ];
    this.#rsyncArgs = [`--timeout=${seconds(timeout)}`, ...config.getStringList("multinode.rsync-args")];
  }

  /** Waits for every copy, also when one fails, so that no rsync is left running. */
  async copyTo(hosts: readonly Host[]): Promise<void> {
    const clock = new RealClock(), distinct = new Map(hosts.map((host) => [login(host, host.name), host]));
    const copies = await Promise.allSettled([...distinct.values()].map((host) => this.#copy(host, clock)));
    clock.close();
    for (const copy of copies) if (copy.status === "rejected") throw copy.reason;
  }

  /** Runs `deno` with `args` in the copy of the working directory. */
  command(host: Host, args: readonly string[]): Command {
    const script = `echo ${shellWord(CONNECTED_LINE)} && cd ${shellPath(this.#copyOf(Deno.cwd()))} && ` +
      `exec ${shellPath(host.deno)} ${args.map(shellWord).join(" ")}`;
    return { program: "ssh", args: this.#argsFor(host, script), logins: this.#loginsTo(host) };
  }

  #argsFor(host: Host, script: string): string[] {
    return [...this.#sshArgs, "--", login(host, host.name), script];
  }

  #loginsTo({ name }: Host): Logins {
    if (!this.#logins.has(name)) this.#logins.set(name, new Logins());
    return this.#logins.get(name)!;
  }

  /** Where the copy of a local path is on a host. */
  #copyOf(path: string): string {
    return posix.join(this.#folder, ...relative(this.#layout.base, path).split(sep));
  }

  async #copy(host: Host, clock: RealClock): Promise<void> {
    const { folders, rewritten } = this.#layout;
    const run = async (program: string, args: string[], cwd: string): Promise<void> => {
      const failure = await this.#loginsTo(host).run(clock, async () => {
        const failure = await failureOf(program, args, cwd);
        return { result: failure, failure };
      });
      if (failure === undefined) return;
      throw new Error(
        `Cannot copy the project to ${login(host, bracketed(host.name))}:${this.#copyOf(cwd)}: ${failure}`,
      );
    };
    for (const folder of folders) await run("rsync", this.#rsyncArgsFor(host, folder), folder);
    if (rewritten === undefined) return;
    // Moved into place, since the nodes of another spec may be reading it.
    const file = shellPath(this.#copyOf(rewritten.file)), draft = shellPath(`${this.#copyOf(rewritten.file)}.troupe-`);
    const script = `printf %s ${shellWord(rewritten.text)} > ${draft}$$ && mv ${draft}$$ ${file}`;
    await run("ssh", this.#argsFor(host, script), dirname(rewritten.file));
  }

  #rsyncArgsFor(host: Host, folder: string): string[] {
    const copy = shellPath(this.#copyOf(folder)), file = this.#layout.rewritten?.file;
    const isRewrittenHere = file !== undefined && isWithin(folder, file);
    return [
      "-rlpt",
      "--delete",
      // Specs that run at once copy to the same folder, and must not delete each other's unfinished files.
      "--filter=P .*.??????",
      ...isRewrittenHere ? [`--exclude=/${relative(folder, file).replaceAll(sep, "/")}`, "--filter=P *.troupe-*"] : [],
      `--rsh=ssh ${this.#sshArgs.map(rsyncWord).join(" ")}`,
      // Versions of rsync differ in how they quote a remote path, so it is given none.
      `--rsync-path=mkdir -p ${copy} && cd ${copy} && rsync`,
      ...this.#rsyncArgs,
      "./",
      `${login(host, bracketed(host.name))}:.`,
    ];
  }
}

/** Runs a program, and says why it failed, if it did. */
async function failureOf(program: string, args: string[], cwd: string): Promise<string | undefined> {
  try {
    const { code, stderr } = await new Deno.Command(program, { args, cwd, stdin: "null" }).output();
    if (code === 0 || (program === "rsync" && code === FILES_VANISHED)) return undefined;
    return `${program} exited with code ${code}\n${new TextDecoder().decode(stderr).trim()}`;
  } catch (error) {
    return errorMessage(error);
  }
}
