import { userInfo } from "node:os";
import { findProgram, testNeeding } from "./needs.ts";

const SSHD = findProgram("sshd", ["/usr/sbin", "/usr/local/sbin"]);
const hasClients = ["ssh", "ssh-keygen", "rsync"].every((name) => findProgram(name) !== undefined);

/** A `Deno.test` that is left out where there is no sshd, ssh or rsync. */
export const sshTest = testNeeding(hasClients ? SSHD : undefined, "sshd, ssh and rsync are not all installed");

export interface Sshd extends AsyncDisposable {
  /** Makes `ssh` reach this server as 127.0.0.1, with its own keys and none of the user's settings. */
  readonly sshArgs: string[];
  readonly user: string;
  /** A scratch folder that is removed with the server. */
  readonly folder: string;
}

/** Starts a server on a free loopback port that admits the current user with a throw-away key. */
export async function startSshd(moreConfig = ""): Promise<Sshd> {
  const folder = await Deno.makeTempDir({ prefix: "troupe-sshd-" }), user = userInfo().username;
  // As root, sshd wants the empty folder that its service would have made at boot.
  if (Deno.uid() === 0 && Deno.build.os === "linux") await Deno.mkdir("/run/sshd", { recursive: true, mode: 0o755 });
  for (const key of ["host_key", "user_key"]) {
    const args = ["-q", "-t", "ed25519", "-N", "", "-f", `${folder}/${key}`];
    const { success, stderr } = await new Deno.Command("ssh-keygen", { args }).output();
    if (!success) throw new Error(`Cannot make a key: ${new TextDecoder().decode(stderr)}`);
  }
  const { port, stop } = await listen(folder, user, moreConfig);
  await Deno.writeTextFile(`${folder}/known_hosts`, `test-sshd ${await Deno.readTextFile(`${folder}/host_key.pub`)}`);
  // The space and the quote show that ssh arguments survive the way through rsync.
  const clientConfig = `${folder}/client's config`;
  await Deno.writeTextFile(
    clientConfig,
    `Port ${port}\nIdentityFile ${folder}/user_key\nIdentitiesOnly yes\nIdentityAgent none\nHostKeyAlias test-sshd\n` +
      `UserKnownHostsFile ${folder}/known_hosts\nGlobalKnownHostsFile none\nStrictHostKeyChecking yes\n`,
  );
  return {
    sshArgs: ["-F", clientConfig],
    user,
    folder,
    async [Symbol.asyncDispose]() {
      await stop();
      await Deno.remove(folder, { recursive: true });
    },
  };
}

/** sshd cannot bind port 0, so a port that was free a moment ago may need another try. */
async function listen(
  folder: string,
  user: string,
  moreConfig: string,
  triesLeft = 5,
): Promise<{ port: number; stop(): Promise<void> }> {
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 }), { port } = probe.addr;
  probe.close();
  // The nodes find the modules that this process has cached.
  const cache = ["HOME", "DENO_DIR", "XDG_CACHE_HOME", "NPM_CONFIG_REGISTRY"].filter((name) => Deno.env.get(name))
    .map((name) => `"${name}=${Deno.env.get(name)}"`);
  await Deno.writeTextFile(
    `${folder}/sshd_config`,
    `ListenAddress 127.0.0.1:${port}\nHostKey ${folder}/host_key\nAuthorizedKeysFile ${folder}/user_key.pub\n` +
      `AllowUsers ${user}\nAuthenticationMethods publickey\nStrictModes no\nPidFile none\nPermitUserRC no\n` +
      `DisableForwarding yes\nSetEnv NO_COLOR=1 ${cache.join(" ")}\n${moreConfig}\n`,
  );
  const args = ["-D", "-e", "-f", `${folder}/sshd_config`];
  const server = new Deno.Command(SSHD!, { args, stdin: "null", stdout: "null", stderr: "piped" }).spawn();
  let log = "";
  const listening = Promise.withResolvers<boolean>();
  const drained = (async () => {
    for await (const text of server.stderr.pipeThrough(new TextDecoderStream())) {
      if ((log += text).includes("Server listening")) listening.resolve(true);
    }
    listening.resolve(false);
  })();
  if (await listening.promise) {
    return {
      port,
      async stop() {
        server.kill();
        await Promise.all([server.status, drained]);
      },
    };
  }
  await server.status;
  if (triesLeft > 1 && log.includes("Address already in use")) return listen(folder, user, moreConfig, triesLeft - 1);
  throw new Error(`Cannot start sshd: ${log}`);
}
