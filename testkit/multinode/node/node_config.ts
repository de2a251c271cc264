import { prove } from "../../../actor/remote/proof.ts";
import { loadConfig, type LoadedConfig } from "../../../conf/load.ts";
import type { ConfigSource } from "../../../conf/mod.ts";
import type { Assignment } from "../run/assignment.ts";
import type { NodesOptions } from "../options.ts";

/** A node's config. `above` are layers that win over all others. */
export function loadNodeConfig(
  options: NodesOptions,
  assignment: Assignment,
  ...above: (ConfigSource | undefined)[]
): Promise<LoadedConfig> {
  const { configFile, formats, ambient, libraries = [], nodeConfig = {} } = options;
  // The application's config may override the transport and the secret, but not the address, which the test assigns.
  const defaults = {
    transport: "tcp",
    ...assignment.isExposed && { secret: prove(assignment.token, "remote.secret") },
  };
  const address = {
    host: assignment.host,
    port: assignment.port,
    "bind-port": null,
    ...!assignment.isExposed && { "bind-host": null },
  };
  return loadConfig({ configFile, formats, ambient, libraries: [...libraries, { reference: { remote: defaults } }] }, {
    overrides: [
      { remote: { ...address, ...(options.testTransport || options.faults) && { "test-transport": true } } },
      options.config,
      Object.hasOwn(nodeConfig, assignment.role) ? nodeConfig[assignment.role] : undefined,
      assignment.setupConfig,
      assignment.shutdownTimeout === undefined
        ? undefined
        : { "actor.termination-timeout": assignment.shutdownTimeout },
      ...above,
    ],
  });
}
