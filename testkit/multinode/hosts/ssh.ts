import { createHash } from "node:crypto";
import { basename, posix, relative, sep } from "node:path";
import { bracketed } from "../../../actor/addressing/address.ts";
import { errorMessage } from "../../../actor/errors.ts";
import { mayRun } from "../processes/command_line.ts";
import type { Command } from "../processes/node_process.ts";
import type { RunSettings } from "../settings.ts";
import type { Host } from "./host_list.ts";
import { rsyncWord, shellPath, shellWord } from "./quoting.ts";

/** rsync's code for a file that was removed while it copied, as other tests' files may be. */
const FILES_VANISHED = 24;

function login({ user }: Host, name: string): string {
  return user === undefined ? name : `${user}@${name}`;
}

/** Copies the project to hosts, and runs `deno` in the copies. */
export class Ssh {
  readonly #root: string;
  readonly #folder: string;
  readonly #sshArgs: readonly string[];
  readonly #rsyncArgs: readonly string[];

  /** `root` is the project's folder on this machine. */
  constructor({ config, conductor, timeout }: RunSettings, root: string) {
    const missing = ["ssh", "rsync"].filter((program) => !mayRun(program));
    if (missing.length > 0) throw new Error(`Cannot run on hosts: that needs --allow-run=${missing.join(",")}`);
    this.#root = root;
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
    const logins = new Set(hosts.map((host) => login(host, bracketed(host.name))));
    for (const copy of await Promise.allSettled([...logins].map((one) => this.#copy(one)))) {
      if (copy.status === "rejected") throw copy.reason;
    }
  }

  /** Runs `deno` with `args` in the copy of the working directory. */
  command(host: Host, args: readonly string[]): Command {
    const folder = posix.join(this.#folder, ...relative(this.#root, Deno.cwd()).split(sep));
    const script = `cd ${shellPath(folder)} && exec ${shellPath(host.deno)} ${args.map(shellWord).join(" ")}`;
    return { program: "ssh", args: [...this.#sshArgs, "--", login(host, host.name), script], isRemote: true };
  }

  async #copy(destination: string): Promise<void> {
    const folder = shellPath(this.#folder);
    const args = [
      "-rlpt",
      "--delete",
      // Specs that run at once copy to the same folder, and must not delete each other's unfinished files.
      "--filter=P .*.??????",
      `--rsh=ssh ${this.#sshArgs.map(rsyncWord).join(" ")}`,
      // Versions of rsync differ in how they quote a remote path, so it is given none.
      `--rsync-path=mkdir -p ${folder} && cd ${folder} && rsync`,
      ...this.#rsyncArgs,
      "./",
      `${destination}:.`,
    ];
    let why: string;
    try {
      const { code, stderr } = await new Deno.Command("rsync", { args, cwd: this.#root, stdin: "null" }).output();
      if (code === 0 || code === FILES_VANISHED) return;
      why = `rsync exited with code ${code}\n${new TextDecoder().decode(stderr).trim()}`;
    } catch (error) {
      why = errorMessage(error);
    }
    throw new Error(`Cannot copy the project to ${destination}:${this.#folder}: ${why}`);
  }
}
