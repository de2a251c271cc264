import { jetstream } from "@nats-io/jetstream";
import { Kvm } from "@nats-io/kv";
import type { NatsConnection } from "@nats-io/transport-node";
import { errorMessage } from "../../../actor/errors.ts";
import { readSubjectPrefix } from "../../../actor/remote/nats/options.ts";
import { subjectToken } from "../../../actor/remote/nats/subjects.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import { checkLeaseDuration, type Registry, RegistryRefusal } from "../registry.ts";
import type { ClusterSettings } from "../settings.ts";
import { JetStreamRegistry } from "./registry.ts";

/** JetStream's error code for replicas on a server that is not part of a cluster. */
const REPLICAS_NOT_SUPPORTED = 10074;
/** JetStream's error code for a stream without a size limit, in an account that requires one. */
const MAX_BYTES_REQUIRED = 10113;
/** JetStream's error codes for a size limit that is above what the account allows, or has left. */
const MAX_BYTES_REFUSED: unknown[] = [10047, 10122];

/** Opens the buckets of the cluster that is named after this system, and creates them if it is the first. */
export async function openJetStream(
  core: SystemCore,
  settings: ClusterSettings,
  connection: NatsConnection,
): Promise<Registry> {
  const prefix = readSubjectPrefix(core.config);
  const bucketName = (content: string): string => `${subjectToken(prefix)}_${content}_${core.address.system}`;
  const listBucket = bucketName("members"), leaseBucket = bucketName("leases");
  // The transport and the JetStream client may depend on different versions of the NATS core, whose types differ.
  const client = jetstream(connection as unknown as Parameters<typeof jetstream>[0], {
    timeout: settings.requestTimeout,
  });
  const buckets = new Kvm(client);
  // A replica that lags may answer a direct get, and a lease that it lacks would look expired.
  const options = { history: 1, replicas: settings.replicas, allow_direct: false };
  const ttl = settings.leaseDuration === Infinity ? 0 : settings.leaseDuration;
  const open = (bucket: string, ttl: number) =>
    buckets.create(bucket, { ...options, ttl })
      // A limit reserves that much of the account's storage, so it is set only where the account requires it.
      .catch((cause) => {
        if (cause.code !== MAX_BYTES_REQUIRED) throw cause;
        return buckets.create(bucket, { ...options, ttl, max_bytes: settings.maxBucketSize });
      })
      .catch((cause) => Promise.reject(explain(cause, bucket, connection)));
  await open(listBucket, 0);
  const leases = await open(leaseBucket, ttl);
  const remedy = `. To change them, stop every node and delete the bucket ${leaseBucket}`;
  checkLeaseDuration(settings.leaseDuration, (await leases.status()).ttl || Infinity, remedy);
  const manager = await client.jetstreamManager(false);
  const changesSubject = `${prefix}.cluster.${subjectToken(core.address.system)}`;
  return new JetStreamRegistry({ connection, client, manager, listBucket, leases, changesSubject });
}

function explain(cause: Error & { code?: unknown }, bucket: string, { info }: NatsConnection): Error {
  // A server without JetStream may have a route to one that has it, so check this only after a failure.
  if (/no responders|not enabled/.test(cause.message) && info !== undefined && !info.jetstream) {
    return new RegistryRefusal(
      "the NATS server has no JetStream: start it with -js, or set cluster.registry = first-node",
    );
  }
  if (cause.code === REPLICAS_NOT_SUPPORTED) {
    return new RegistryRefusal("cluster.jetstream.replicas is above 1, but the NATS server is not part of a cluster");
  }
  const remedy = MAX_BYTES_REFUSED.includes(cause.code)
    ? ". Lower cluster.jetstream.max-bytes, or raise the account's limit"
    : "";
  return new Error(`JetStream cannot open the bucket ${bucket}: ${errorMessage(cause)}${remedy}`, { cause });
}
