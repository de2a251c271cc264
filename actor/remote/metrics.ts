import type { Remoting } from "./remoting.ts";

/** Adds remoting's figures to the system's monitoring. They are read only when metrics are collected. */
export function reportMetrics(remoting: Remoting): void {
  const { core: { monitoring }, counters } = remoting;
  const add = (kind: "counter" | "gauge", name: string, unit: string, description: string, read: () => number) =>
    monitoring.measure({ name: `troupe.remote.${name}`, kind, unit, description }, read);
  add("counter", "messages.sent", "{message}", "Messages for other nodes", () => counters.sentMessages);
  add("counter", "messages.received", "{message}", "Messages from other nodes", () => counters.receivedMessages);
  add("counter", "messages.possibly_lost", "{message}", "Messages of unknown fate", () => counters.possiblyLost);
  add("counter", "bytes.sent", "By", "The encoded size of the messages sent", () => counters.sentBytes);
  add("counter", "bytes.received", "By", "The encoded size of the messages received", () => counters.receivedBytes);
  add("gauge", "outbound.buffered", "By", "What waits to be sent, to all nodes", () => remoting.heldBytes);
  add("gauge", "connections.inbound", "{connection}", "Connections from others", () => remoting.inboundConnections);
  add("gauge", "connections.outbound", "{connection}", "Connections to others", () => remoting.outboundConnections);
}
