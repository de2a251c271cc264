import { getChoice } from "../../conf/internal.ts";
import { Address } from "../addressing/address.ts";
import { defineExtension } from "../extension.ts";
import { runDetached } from "../runtime/async_context.ts";
import type { SystemCore } from "../system/system_core.ts";
import { reportMetrics } from "./metrics.ts";
import { refTableOf } from "./ref_table.ts";
import { Remoting } from "./remoting.ts";
import { readRemoteSettings, type RemoteSettings } from "./settings.ts";
import type { Binding, Transport } from "./transport/transport.ts";

export { checkSerialization } from "./serialize_check.ts";

async function configuredBinding(core: SystemCore, settings: RemoteSettings): Promise<Binding> {
  if (getChoice(core.config, "remote.transport", ["tcp", "nats"]) === "tcp") {
    return (await import("./transport/tcp_binding.ts")).tcpBinding(core.config, settings);
  }
  return { transport: await (await import("./nats/transport.ts")).connectNats(core), bind: settings };
}

/** Starts remoting as an extension, so that it outlives `/user` and the extensions that start after it. */
export async function startRemoting(core: SystemCore, given: Transport | undefined): Promise<void> {
  const settings = readRemoteSettings(core.config);
  const { transport, bind } = given === undefined
    ? await core.clock.hold(runDetached(() => configuredBinding(core, settings)))
    : { transport: given, bind: settings };
  const remoting = new Remoting(core, settings, transport);
  await defineExtension("Remoting", () => ({
    async start(): Promise<void> {
      const bound = await remoting.listen(bind);
      core.address = new Address(core.address.system, settings.host, settings.port === 0 ? bound : settings.port);
      core.remoting = refTableOf(core).network = remoting;
      reportMetrics(remoting);
    },
    [Symbol.asyncDispose]: () => remoting[Symbol.asyncDispose](),
  })).ready(core.system);
}
