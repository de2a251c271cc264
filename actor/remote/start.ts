import { getChoice } from "../../conf/internal.ts";
import { defineExtension } from "../extension.ts";
import type { SystemCore } from "../system/system_core.ts";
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
    ? await core.clock.hold(configuredBinding(core, settings))
    : { transport: given, bind: settings };
  await defineExtension("Remoting", () => new Remoting(core, settings, transport, bind)).ready(core.system);
}
