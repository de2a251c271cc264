import { checkChain, checkKeyIsProven } from "../../../actor/remote/transport/certificate_chain.ts";
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import { formatDuration } from "../../../conf/duration.ts";
import { runScript } from "./exchange.ts";
import { logIn } from "./login.ts";
import type { Endpoint, Options } from "./options.ts";
import { tlsAttempts, tlsOptions } from "./tls.ts";
import { connectionError, Wire, type WireOptions } from "./wire.ts";

/** What connecting needs from the driver. */
export interface Connector {
  readonly options: Options;
  readonly endpoints: readonly Endpoint[];
  /** `database.connect-timeout`, in milliseconds. */
  readonly timeout: number;
  random(): number;
  onNotice(text: string): void;
  /** Called with each new wire, so that the driver can close it. Throws if the driver is closed. */
  track(open: () => Wire): Wire;
}

async function attempt(connector: Connector, endpoint: Endpoint, usesTls: boolean): Promise<Wire> {
  const { options, onNotice } = connector, idleSeconds = Number(options.get("keepalives_idle") ?? 0);
  const tls = usesTls ? tlsOptions(options, endpoint.host) : undefined;
  const wireOptions: WireOptions = {
    address: endpoint.address,
    tls,
    isDirectTls: usesTls && options.get("sslnegotiation") === "direct",
    keepAlive: options.get("keepalives") === "0" ? undefined : (idleSeconds > 0 ? idleSeconds : 60) * 1000,
    onNotice,
  };
  const wire = connector.track(() => new Wire(wireOptions));
  const seconds = Number(options.get("connect_timeout") ?? 0);
  const [limit, setting] = seconds > 0
    ? [seconds * 1000, options.source("connect_timeout")]
    : [connector.timeout, "database.connect-timeout"];
  const clock = new RealClock(); // virtual time stands still while the pool connects
  clock.schedule(limit, () => {
    wire.destroy(connectionError(`no answer in ${formatDuration(limit)} (${setting})`, "CONNECT_TIMEOUT"));
  });
  try {
    await wire.receive("connected");
    const peer = wire.tlsSocket?.getPeerCertificate(true);
    if (tls?.rejectUnauthorized) checkChain(peer!, tls.ca);
    if (tls && options.get("channel_binding") === "require") checkKeyIsProven(peer!);
    await logIn(wire, options, endpoint);
    return wire;
  } catch (error) {
    wire.destroy(error as Error);
    await wire.whenClosed;
    throw error;
  } finally {
    clock.close();
  }
}

/** Makes the attempts, with and without TLS, that `sslmode` allows. */
async function connectTo(connector: Connector, endpoint: Endpoint): Promise<Wire> {
  const [first, second] = "path" in endpoint.address ? [false] : tlsAttempts(connector.options);
  try {
    return await attempt(connector, endpoint, first);
  } catch (error) {
    const { code, syscall, errors, message } = Object(error);
    const isUnreachable = code === "CONNECT_TIMEOUT" || ["connect", "getaddrinfo"].includes(syscall) || errors;
    if (second === undefined || isUnreachable) throw error;
    return await attempt(connector, endpoint, second).catch((later) => {
      // 28000 is pg_hba.conf's refusal of the second attempt, which would hide why the first one failed.
      throw later?.code === "28000" && !/does not support SSL/.test(message) ? error : later;
    });
  }
}

async function fits(wire: Wire, wanted: string): Promise<boolean> {
  if (wanted === "any") return true;
  const { rows } = await runScript(wire, "select current_setting('transaction_read_only'), pg_is_in_recovery()");
  const isReadOnly = rows[0][0] === "on", isStandby = rows[0][1] === "t";
  return wanted.startsWith("read-") ? isReadOnly === (wanted === "read-only") : isStandby === (wanted === "standby");
}

/** Logs in to the first server that answers and fits `target_session_attrs`. */
export async function connect(connector: Connector): Promise<Wire> {
  const { options } = connector, target = options.get("target_session_attrs") ?? "any";
  const isRandom = options.get("load_balance_hosts") === "random";
  const order = connector.endpoints.map((endpoint) => ({ endpoint, rank: isRandom ? connector.random() : 0 }))
    .sort((a, b) => a.rank - b.rank);
  let failure: unknown;
  for (const wanted of target === "prefer-standby" ? ["standby", "any"] : [target]) {
    for (const { endpoint } of order) {
      let wire: Wire | undefined;
      try {
        wire = await connectTo(connector, endpoint);
        if (await fits(wire, wanted)) return wire;
        throw connectionError(`no server is ${wanted}, as target_session_attrs asks`);
      } catch (error) {
        await wire?.close(error as Error);
        failure = error;
      }
    }
  }
  throw failure;
}
