import type { Config } from "../../../conf/mod.ts";
import { readBindEndpoint, type RemoteSettings } from "../settings.ts";
import { isLoopback, TcpTransport } from "./tcp.ts";
import { readTls } from "./configured_files.ts";
import type { Binding } from "./transport.ts";

/** TCP as config describes it. Refuses to be reachable from other machines without a secret. */
export async function tcpBinding(config: Config, settings: RemoteSettings): Promise<Binding> {
  const bind = readBindEndpoint(config, settings);
  if (settings.secret === undefined && !isLoopback(bind.host)) {
    throw new Error(
      `Cannot listen on ${
        JSON.stringify(bind.host)
      } without remote.secret: anyone who reaches the port could message ` +
        "every actor. Give all nodes the same secret, or keep to 127.0.0.1",
    );
  }
  const tls = await readTls(config, "remote.tls");
  if (tls !== undefined && (tls.cert === undefined || tls.key === undefined)) {
    throw new Error("Cannot turn on remote.tls without both remote.tls.cert-file and remote.tls.key-file");
  }
  return { transport: new TcpTransport({ tls }), bind };
}
