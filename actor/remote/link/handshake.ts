import { Address } from "../../addressing/address.ts";
import { isSameProof, prove, randomText } from "../proof.ts";
import { PROTOCOL_VERSION, REVISION } from "./protocol.ts";

/** One start of a system. */
export interface Identity {
  readonly address: Address;
  readonly incarnation: number;
}

/** The other side of a connection. */
export interface PeerIdentity extends Identity {
  /** Whether it understands only the frames of revision 1. */
  readonly isRevision1: boolean;
}

/** Sends its steps through `send`, yields to wait for the other side's next, and throws its reason to refuse. */
export type Handshake = Generator<void, PeerIdentity, string>;

type SendStep = (step: string) => void;

function parse(step: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(step));
  } catch {
    throw new Error("the handshake is malformed");
  }
}

function introduce(self: Identity, to: Address, secret: string | undefined): string {
  const { address, incarnation } = self;
  const nonce = secret === undefined ? undefined : randomText();
  return JSON.stringify({
    version: PROTOCOL_VERSION,
    revision: REVISION,
    from: `${address}`,
    to: `${to}`,
    incarnation,
    nonce,
  });
}

function readIntroduction(step: string, self: Identity): PeerIdentity {
  const { version, revision, from, to, incarnation } = parse(step);
  if (typeof version === "number" && version !== PROTOCOL_VERSION) {
    throw new Error(`${self.address} speaks protocol version ${PROTOCOL_VERSION}, not ${version}`);
  }
  if (version !== PROTOCOL_VERSION || !Number.isSafeInteger(incarnation)) throw new Error("the handshake is malformed");
  const address = Address.parse(String(from)), wanted = Address.parse(String(to));
  if (address.host === undefined) throw new Error("the handshake is malformed");
  if (!wanted.equals(self.address)) throw new Error(`the system there is ${self.address}, not ${wanted}`);
  return { address, incarnation: incarnation as number, isRevision1: !(typeof revision === "number" && revision >= 2) };
}

/** The proof covers both nonces, both addresses and the role, so it cannot be reused on another connection. */
function proof(secret: string | undefined, role: "caller" | "callee", hello: string, challenge: string): string {
  return secret === undefined ? "no secret" : prove(secret, role, hello, challenge);
}

function checkProof(given: string, expected: string): void {
  if (!isSameProof(given, expected)) throw new Error("the two nodes' remote.secret is not the same");
}

/** The handshake of the side that connects. */
export function* call(self: Identity, to: Address, secret: string | undefined, send: SendStep): Handshake {
  const hello = introduce(self, to, secret);
  send(hello);
  const challenge = yield;
  const peer = readIntroduction(challenge, self);
  if (!peer.address.equals(to)) throw new Error(`the system there is ${peer.address}, not ${to}`);
  send(proof(secret, "caller", hello, challenge));
  checkProof(yield, proof(secret, "callee", hello, challenge));
  return peer;
}

/** The handshake of the side that listens. It proves itself last, so a stranger gets no proof to test guesses against. */
export function* answer(self: Identity, secret: string | undefined, send: SendStep): Handshake {
  const hello = yield;
  const peer = readIntroduction(hello, self);
  const challenge = introduce(self, peer.address, secret);
  send(challenge);
  checkProof(yield, proof(secret, "caller", hello, challenge));
  send(proof(secret, "callee", hello, challenge));
  return peer;
}
