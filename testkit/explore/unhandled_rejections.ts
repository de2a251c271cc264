import process from "node:process";

/** Hands unhandled rejections to `listener`, in place of ending the process, until the returned function is called. */
export function catchUnhandledRejections(listener: (reason: unknown) => void): () => void {
  if (typeof Deno === "undefined") {
    process.on("unhandledRejection", listener);
    return () => void process.off("unhandledRejection", listener);
  }
  const onEvent = (event: PromiseRejectionEvent): void => {
    event.preventDefault();
    listener(event.reason);
  };
  addEventListener("unhandledrejection", onEvent);
  return () => removeEventListener("unhandledrejection", onEvent);
}
