import type { Verdict } from "../payments.ts";

/** Every test starts from the service's own config. */
export const configFile = new URL("../conf/test.conf", import.meta.url);

/** Behaves as the real provider promises to: one charge for each key. */
export class FakeGateway {
  /** The cents taken, by key. */
  readonly charges = new Map<string, number>();
  declinesNext = false;
  isDown = false;
  readonly #verdicts = new Map<string, Verdict>();

  charge(key: string, cents: number): Verdict {
    if (this.isDown) throw new Error("the gateway is down");
    if (!this.#verdicts.has(key)) {
      this.#verdicts.set(key, this.declinesNext ? "declined" : "approved");
      if (!this.declinesNext) this.charges.set(key, cents);
      this.declinesNext = false;
    }
    return this.#verdicts.get(key)!;
  }
}
