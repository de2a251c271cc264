import { type ActorSystem, defineExtension, retry } from "@troupe/troupe";
import { ShopSettings } from "./settings.ts";

export type Verdict = "approved" | "declined";

/** The payment provider. It charges once for each key, however often it is asked, so a charge is safe to repeat. */
export interface PaymentGateway {
  charge(key: string, cents: number): Promise<Verdict>;
}

/** The shop's only contact with the provider. Tests replace it with `Gateway.override`. */
export const Gateway = defineExtension<PaymentGateway>("Gateway", (system) => {
  const { url, timeout } = ShopSettings.get(system).gateway;
  if (url === undefined) {
    system.log.info("GATEWAY_URL is not set, so every payment is approved");
    return { charge: () => Promise.resolve("approved") };
  }
  // With `hold`, a test in virtual time waits for the real request.
  return { charge: (key, cents) => system.scheduler.hold(postCharge(url, timeout, key, cents)) };
});

async function postCharge(url: string, timeout: number, key: string, cents: number): Promise<Verdict> {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json", "idempotency-key": encodeURIComponent(key) },
    body: JSON.stringify({ cents }),
    signal: AbortSignal.timeout(timeout),
  });
  await response.body?.cancel();
  if (response.ok) return "approved";
  if (response.status === 402) return "declined";
  throw new Error(`The payment gateway answered ${response.status}`);
}

/** Charges with retries. If it rejects, the money may have moved or not: ask again later, with the same key. */
export function charge(system: ActorSystem, key: string, cents: number): Promise<Verdict> {
  const { attempts } = ShopSettings.get(system).gateway;
  return retry(system, () => Gateway.get(system).charge(key, cents), { attempts, backoff: { min: "100ms" } });
}
