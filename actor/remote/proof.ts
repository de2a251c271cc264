import { Buffer } from "node:buffer";
import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";

/** Text that nobody can guess: a token or a challenge. */
export function randomText(): string {
  return randomBytes(24).toString("base64url");
}

/**
 * Shows knowledge of `secret` without giving it away. The other side may choose the challenges, so each use has a
 * `purpose` of its own, and a proof for one is worth nothing for another.
 */
export function prove(secret: string, purpose: string, ...challenges: string[]): string {
  return createHmac("sha256", secret).update(JSON.stringify([purpose, ...challenges])).digest("hex");
}

/** Takes the same time wherever the two differ. */
export function isSameProof(given: unknown, expected: string): boolean {
  const [a, b] = [Buffer.from(String(given)), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}
