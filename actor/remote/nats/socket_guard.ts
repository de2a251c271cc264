import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe } from "node:diagnostics_channel";
import type { EventEmitter } from "node:events";

const isClientCode = new AsyncLocalStorage<boolean>();

subscribe("net.client.socket", (message) => {
  if (!isClientCode.getStore()) return;
  const { socket } = message as { socket: EventEmitter };
  const { removeAllListeners } = socket;
  socket.removeAllListeners = (...event) => {
    removeAllListeners.apply(socket, event);
    return event.length === 0 ? socket.on("error", () => {}) : socket;
  };
});

/**
 * Runs `connect` so that the sockets which the client opens, now or to reconnect, always have an error listener.
 * The client removes all listeners from a socket that it gives up, so a reset that was already on its way, as when a
 * server refuses a password, would be uncaught and end the process.
 */
export function guardingSockets<T>(connect: () => T): T {
  return isClientCode.run(true, connect);
}
