import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";

/** Text that nobody can guess: a token or a challenge. */
export function randomText(): string {
  return randomBytes(24).toString("base64url");
}

/** Shows knowledge of `token` without giving it away. */
export function prove(token: string, challenge: string): string {
  return createHmac("sha256", token).update(challenge).digest("hex");
}

export function isProof(proof: unknown, token: string, challenge: string): boolean {
  const [given, right] = [String(proof), prove(token, challenge)].map((text) => new TextEncoder().encode(text));
  return given.length === right.length && timingSafeEqual(given, right);
}
