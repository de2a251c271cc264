import { prove } from "../../actor/remote/proof.ts";
import { loadConfig, type LoadedConfig } from "../../conf/load.ts";
import type { ConfigSource } from "../../conf/mod.ts";
import type { NodeOrder } from "./node_order.ts";
import type { MultiNodeOptions } from "./options.ts";

/** A node's config. `above` are layers that win over all others. */
export function loadNodeConfig(
  options: MultiNodeOptions,
  order: NodeOrder,
  ...above: (ConfigSource | undefined)[]
): Promise<LoadedConfig> {
  const { configFile, formats, ambient, libraries = [], nodeConfig = {} } = options;
  // The application's files may choose another transport or secret. Their address is not that of a node of a test.
  const defaults = { transport: "tcp", ...order.isExposed && { secret: prove(order.token, "remote.secret") } };
  const address = {
    host: order.host,
    port: order.port,
    "bind-port": null,
    ...!order.isExposed && { "bind-host": null },
  };
  return loadConfig({ configFile, formats, ambient, libraries: [...libraries, { reference: { remote: defaults } }] }, {
    overrides: [
      { remote: { ...address, ...options.testTransport && { "test-transport": true } } },
      options.config,
      Object.hasOwn(nodeConfig, order.role) ? nodeConfig[order.role] : undefined,
      order.setupConfig,
      order.shutdownTimeout === undefined ? undefined : { "actor.termination-timeout": order.shutdownTimeout },
      ...above,
    ],
  });
}
