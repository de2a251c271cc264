/** Nodes talk only when theirs are equal. Raise it with any change to the frames or to the encoding. */
export const PROTOCOL_VERSION = 1;

/** The kinds of frame. After the handshake only the side that connected speaks, except for `pleaseClose`. */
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
  /** A keep-alive, with no payload. */
  alive: 14,
  /** Asks the side that connected to close, so that nothing under way is lost. */
  pleaseClose: 15,
} as const;
