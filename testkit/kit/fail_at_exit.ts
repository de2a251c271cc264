/**
 * Throws `error` if the program ends before the returned function is called. Deno ends a test file without waiting for
 * the work that it left running; Node waits, and then reports how that ended.
 */
export function failAtExit(error: Error): () => void {
  if (typeof Deno === "undefined") return () => {};
  const fail = (): never => {
    throw error;
  };
  addEventListener("unload", fail);
  return () => removeEventListener("unload", fail);
}
