// Where the nodes' processes run: here, on other hosts, or one of them here and the rest wherever they are started.
import { fileURLToPath } from "node:url";
import { bracketed } from "../../../actor/addressing/address.ts";
import { randomText } from "../../../actor/remote/proof.ts";
import { readAllEnv, readEnv } from "../../../conf/host.ts";
import { readHosts } from "../hosts/host_list.ts";
import { layoutOf } from "../hosts/project_layout.ts";
import { Ssh } from "../hosts/ssh.ts";
import { type Assignment, LOOPBACK } from "../run/assignment.ts";
import { isWithin } from "./deno_config.ts";
import { CONFIG_VARIABLES, type DenoRun, denoRun, localDeno, portablePath } from "./deno_run.ts";
import type { Command } from "./node_process.ts";
import { grantOf } from "./permissions.ts";
import { getPort, type RunSettings } from "../settings.ts";

/** The nodes that this test starts. */
export interface Placement {
  readonly deno: DenoRun;
  readonly shared: Pick<Assignment, "token" | "controller" | "controlledBy" | "isExposed">;
  readonly env: Readonly<Record<string, string>>;
  readonly nodes: readonly { role: string; host: string; port: number; command: Command }[];
}

/** `url` is the spec's module. */
export function place(url: string, settings: RunSettings): Promise<Placement> {
  if (settings.index !== undefined) return byHand(url, settings, settings.index);
  return settings.mode === "hosts" ? onHosts(url, settings) : onThisMachine(url, settings);
}

/** The nodes listen and connect with the test's permissions, so a missing one is named before any starts. */
function prepareDeno(url: string, { config }: RunSettings, names: readonly string[]): Promise<DenoRun> {
  const hosts = [...new Set(names.map(bracketed))];
  const missing = hosts.filter((host) => !["wholly", "partly"].includes(grantOf("net", host)));
  if (missing.length > 0) throw new Error(`Cannot connect the nodes: that needs --allow-net=${missing.join(",")}`);
  return denoRun(url, config.getStringList("multinode.deno-args"), hosts);
}

/** Faults may pause or kill the first node, so with faults the controller runs in the test's process. */
function controllerOn(host: string, { config, faults }: RunSettings): Pick<Assignment, "controller" | "controlledBy"> {
  if (faults === undefined) return { controller: { host, port: 0 }, controlledBy: "first node" };
  return { controller: { host, port: getPort(config, "multinode.server-port") }, controlledBy: "test" };
}

async function onThisMachine(url: string, settings: RunSettings): Promise<Placement> {
  const program = localDeno(), deno = await prepareDeno(url, settings, [LOOPBACK]);
  return {
    deno,
    shared: { token: randomText(), ...controllerOn(LOOPBACK, settings), isExposed: false },
    env: {},
    nodes: settings.roles.map((role) => ({ role, host: LOOPBACK, port: 0, command: { program, args: deno.args } })),
  };
}

async function byHand(url: string, settings: RunSettings, index: number): Promise<Placement> {
  const { config, conductor: { token } } = settings;
  if (settings.faults !== undefined) {
    throw new Error("Cannot inject faults into nodes that are started by hand: use multinode.mode = hosts");
  }
  if (token === undefined) {
    throw new Error(
      "Cannot start a node by hand without the run's token: give every node the same 16 or more characters in " +
        "CONFIG_FORCE_testconductor_token",
    );
  }
  const host = config.getString("multinode.host"), port = getPort(config, "multinode.port");
  const controller = {
    host: config.getString("multinode.server-host"),
    port: getPort(config, "multinode.server-port", 1),
  };
  const program = localDeno(), deno = await prepareDeno(url, settings, [host, controller.host]);
  // Machines beyond the spec's roles have nothing to do in it.
  const roles = settings.roles.slice(index, index + 1);
  return {
    deno,
    shared: { token, controller, controlledBy: "by hand", isExposed: true },
    env: {},
    nodes: roles.map((role) => ({ role, host, port, command: { program, args: deno.args } })),
  };
}

async function onHosts(url: string, settings: RunSettings): Promise<Placement> {
  const listed = readHosts(settings.config), hosts = settings.roles.map((_, index) => listed[index % listed.length]);
  const deno = await prepareDeno(url, settings, hosts.map(({ name }) => name));
  if (url.startsWith("file:") && !isWithin(deno.root, fileURLToPath(url))) {
    throw new Error(`Cannot run ${url} on hosts: it is outside ${deno.root}, the folder that is copied to them`);
  }
  const ssh = new Ssh(settings, deno.root, layoutOf(deno.root, deno.configFile));
  await ssh.copyTo(hosts);
  return {
    deno,
    shared: { token: randomText(), ...controllerOn(hosts[0].name, settings), isExposed: true },
    env: configVariables(deno.root),
    nodes: hosts.map((host, index) => ({
      role: settings.roles[index],
      host: host.name,
      port: 0,
      command: ssh.command(host, deno.args),
    })),
  };
}

function configVariables(root: string): Record<string, string> {
  const overrides = Object.keys(readAllEnv() ?? {}).filter((name) => name.startsWith("CONFIG_FORCE_"));
  return Object.fromEntries([...CONFIG_VARIABLES, ...overrides].flatMap((name) => {
    const value = readEnv(name);
    if (value === undefined) return [];
    return [[name, name === "TROUPE_CONFIG_FILE" && value !== "" ? portablePath(root, value) : value]];
  }));
}
