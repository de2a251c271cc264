// Serves the last known price while a service is down, and spares it calls: deno run -A examples/circuit_breaker.ts
import { ActorSystem, CircuitBreaker, type Duration } from "@troupe/troupe";

export function guardedPrice(system: ActorSystem, fetchPrice: () => Promise<number>, resetTimeout: Duration) {
  const breaker = new CircuitBreaker(system, { maxFailures: 2, callTimeout: "1s", resetTimeout });
  let last: number | undefined;
  return async (): Promise<string> => {
    try {
      return `${last = await breaker.withCircuitBreaker(fetchPrice)}`;
    } catch {
      return `${last} (stale, breaker ${breaker.state})`;
    }
  };
}

if (import.meta.main) {
  await using system = await ActorSystem.create("prices");
  let calls = 0;
  const service = () => [2, 3].includes(++calls) ? Promise.reject(new Error("down")) : Promise.resolve(100 + calls);
  const price = guardedPrice(system, service, "250ms");
  for (let request = 1; request <= 7; request++) {
    console.log(`request ${request}: ${await price()}; the service has had ${calls} calls`);
    await system.scheduler.sleep("100ms");
  }
}
