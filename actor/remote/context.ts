import type { SystemCore } from "../system/system_core.ts";
import type { CodecOptions } from "./codec/options.ts";
import type { Identity } from "./handshake.ts";
import type { RemoteSettings } from "./settings.ts";
import type { Transport } from "./transport/transport.ts";

/** What the parts of one system's remoting share. */
export interface RemotingContext extends Identity {
  readonly core: SystemCore;
  readonly settings: RemoteSettings;
  readonly transport: Transport;
  readonly codec: CodecOptions;
}
