// Runs the durable entities' spec in three real processes on nats-server and PostgreSQL, where each seed chooses when
// to send SIGKILL and SIGSTOP: deno test -A bench/entities_processes.ts
import { testCartsInProcesses } from "../tests/extensions/entities/durable_spec.ts";

for (let seed = 1; seed <= 10; seed++) {
  testCartsInProcesses(import.meta, `no acknowledged write is lost, seed ${seed}`, { seed });
}
