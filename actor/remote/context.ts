import type { SystemCore } from "../system/system_core.ts";
import type { CodecOptions } from "./codec/options.ts";
import type { Identity } from "./link/handshake.ts";
import type { PeerLog } from "./link/peer_log.ts";
import type { RemoteSettings } from "./settings.ts";
import type { Transport } from "./transport/transport.ts";

/** Totals since the start, for metrics. Bytes count encoded messages. */
export class Counters {
  sentMessages = 0;
  sentBytes = 0;
  receivedMessages = 0;
  receivedBytes = 0;
  possiblyLost = 0;
}

/** What the parts of one system's remoting share. */
export interface RemotingContext extends Identity {
  readonly core: SystemCore;
  readonly settings: RemoteSettings;
  readonly transport: Transport;
  readonly codec: CodecOptions;
  readonly counters: Counters;
  /** For connections that peers opened and that ended badly. */
  readonly connectionLog: PeerLog;
  /** For messages that arrived and could not be delivered. */
  readonly messageLog: PeerLog;
  /** Whether the peer is a thread of this process, for which this side passes messages on to other nodes. */
  readonly relays: boolean;
}
