import type { EventEmitter } from "node:events";
import * as nats from "@nats-io/transport-node";

/** What the client's package exports for its own transports, and leaves out of its types. */
interface ClientInternals {
  getTransportFactory(): { factory(): object };
}

function keepErrorListener(socket: EventEmitter): void {
  const { removeAllListeners } = socket;
  socket.removeAllListeners = (...event) => {
    removeAllListeners.apply(socket, event);
    return event.length === 0 ? socket.on("error", () => {}) : socket;
  };
}

/** The transport stores each socket that it opens, plain or TLS, in its `pending` field. */
function guard(transport: object): object {
  let pending: EventEmitter | undefined;
  return Object.defineProperty(transport, "pending", {
    get: () => pending,
    set(socket: EventEmitter | undefined) {
      pending = socket;
      if (socket !== undefined) keepErrorListener(socket);
    },
  });
}

/**
 * Connects so that the sockets which the client opens, now or to reconnect, always have an error listener. The client
 * removes all listeners from a socket between its steps. An error that arrives just then, as when a server refuses a
 * password or a certificate, would be uncaught and end the process.
 */
export function connectGuarded(options: nats.ConnectionOptions): Promise<nats.NatsConnection> {
  const connecting = nats.connect(options);
  // Each call of connect makes a factory of its own, and does not use it before it returns.
  const config = (nats as unknown as ClientInternals).getTransportFactory(), create = config.factory;
  config.factory = () => guard(create());
  return connecting;
}
