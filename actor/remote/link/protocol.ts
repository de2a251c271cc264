/** Nodes talk only when theirs are equal, so changing it cuts off all older nodes. Raise `REVISION` instead. */
export const PROTOCOL_VERSION = 1;

/**
 * What this node understands, which it states in the handshake. A node that states none has revision 1. No node is sent
 * a frame of a later revision than its own.
 */
export const REVISION = 2;

/** The kinds of frame. After the handshake, the side that listens sends only `pleaseClose` and `ack`. */
export const Frame = {
  /** One step of the handshake, as JSON. */
  handshake: 1,
  /** Ends the handshake with a reason. */
  refusal: 2,
  /** The ref that the following messages are for. */
  toRef: 3,
  /** The selection that the following messages are for, as a path whose elements are percent-encoded. */
  toSelection: 4,
  /** The ref that the following messages are from; empty for none. */
  from: 5,
  /** An encoded message. */
  message: 6,
  /** These three carry a ref. */
  watch: 7,
  unwatch: 8,
  terminated: 9,
  /** Withdraws all of the sender's watches, before it states them again. */
  unwatchAll: 10,
  /** Asks the receiver to state its watches again. */
  rewatch: 11,
  /** Heartbeats, which carry the count of the five kinds above that were sent. A ping wants an answer. */
  ping: 12,
  pong: 13,
  /** A keep-alive. From revision 2, the payload "?" asks for one in return. */
  alive: 14,
  /** Asks the side that connected to close, so that nothing under way is lost. */
  pleaseClose: 15,

  // Revision 2.

  /** Asks for an `ack`. The payload "last" says that the connection is about to close, so the `ack` must not wait. */
  ackRequest: 16,
  /** How many messages have arrived on this connection. */
  ack: 17,
  /** A piece of a large message's frames. Other frames may come between the pieces. An empty one abandons the rest. */
  part: 18,
  /** The trace context of the next message: W3C headers, as JSON. */
  headers: 19,
} as const;
