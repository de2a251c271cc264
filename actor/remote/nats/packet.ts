import { Buffer } from "node:buffer";

/** The kinds of packet. Each is one NATS message, whose reply subject names the end that sent it. */
export const Kind = {
  open: 1,
  data: 2,
  /** The end of the stream. It takes a sequence number, as data does. */
  end: 3,
  ack: 4,
  /** Asks for an `ack`, or for a `resend` if something before its sequence number has not arrived. */
  probe: 5,
  resend: 6,
  reset: 7,
  /** Asks whether a node already has this address. */
  claim: 8,
} as const;

/** The bytes that a packet adds to its payload. */
export const HEADER_SIZE = 13;

/** A piece of a connection. */
export interface Packet {
  readonly kind: number;
  readonly sequence: number;
  /** The sequence number that the sender expects next: it has all before it. */
  readonly ack: number;
  readonly payload: Uint8Array;
}

export function writePacket(kind: number, sequence = 0, ack = 0, payload?: Uint8Array): Uint8Array {
  const bytes = Buffer.allocUnsafe(HEADER_SIZE + (payload?.length ?? 0));
  bytes[0] = kind;
  bytes.writeUIntBE(sequence, 1, 6);
  bytes.writeUIntBE(ack, 7, 6);
  if (payload !== undefined) bytes.set(payload, HEADER_SIZE);
  return bytes;
}

/** Undefined for what is too short to be a packet. */
export function readPacket(data: Uint8Array): Packet | undefined {
  if (data.length < HEADER_SIZE) return undefined;
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  const payload = data.subarray(HEADER_SIZE);
  return { kind: bytes[0], sequence: bytes.readUIntBE(1, 6), ack: bytes.readUIntBE(7, 6), payload };
}
