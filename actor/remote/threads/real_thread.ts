// Launches worker threads, and is also the module that each of them runs.
import process from "node:process";
import { fileURLToPath } from "node:url";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { mayRead } from "../../../conf/host.ts";
import { Config } from "../../../conf/mod.ts";
import { errorMessage } from "../../errors.ts";
import { realRuntime } from "../../runtime/runtime.ts";
import type { SystemCore } from "../../system/system_core.ts";
import type { LaunchedThread, Posted, ThreadListener, ThreadRecipe } from "./protocol.ts";
import { ThreadSystem } from "./thread_system.ts";

interface ThreadData {
  readonly recipe: ThreadRecipe;
  readonly config: object;
  /** The extensions that the system has replaced with fakes. */
  readonly overridden: readonly string[];
}

/** Throws unless a thread will be able to load `urls`. Deno would otherwise prompt, or fail without naming the flag. */
function checkCanLoad(urls: string[]): void {
  if (!/\/real_thread\.[jt]s$/.test(import.meta.url)) {
    throw new Error("a worker pool cannot run from a bundle: leave this package and the actor's module out of it");
  }
  const files = urls.filter((url) => url.startsWith("file:")).map((url) => fileURLToPath(url));
  const denied = files.filter((file) => !mayRead(file));
  if (denied.length > 0) throw new Error(`it needs --allow-read, for ${denied.join(" and ")} and what that imports`);
}

/** Starts a thread of the host. */
export function launchRealThread(core: SystemCore, recipe: ThreadRecipe, listener: ThreadListener): LaunchedThread {
  checkCanLoad([recipe.moduleUrl, import.meta.url]);
  // A thread starts only from a file: or data: URL, and this module may have come from a registry.
  const main = new URL(`data:text/javascript,${encodeURIComponent(`import ${JSON.stringify(import.meta.url)};`)}`);
  const overridden = [...core.extensions.overrides.keys()].map(({ name }) => name);
  const troupeThread: ThreadData = { recipe, config: core.config.toObject(), overridden };
  const worker = new Worker(main, { workerData: { troupeThread } });
  let isOver = false;
  const end = (error: Error): void => {
    if (isOver) return;
    isOver = true;
    listener.ended(error);
  };
  worker.on("message", (posted: Posted | { kind: "error"; message: string }) => {
    if (posted.kind === "error") end(new Error(posted.message));
    else if (!isOver) listener.posted(posted);
  });
  worker.on("error", (cause) => end(new Error(`its thread died: ${errorMessage(cause)}`, { cause })));
  worker.on("exit", (code) => end(new Error(`its thread exited with code ${code}`)));
  return {
    post: (posted, transfer) => isOver || worker.postMessage(posted, transfer),
    async kill() {
      isOver = true;
      await worker.terminate();
    },
  };
}

function runThread({ recipe, overridden, ...data }: ThreadData): void {
  const port = parentPort!, config = Config.fromObject(data.config);
  const system = new ThreadSystem(recipe, config, realRuntime(config), (...post) => port.postMessage(...post));
  const why = "the system has overridden it, and a fake cannot cross to a worker thread. Test it in virtual time";
  system.core.extensions.forbid(overridden, why);
  port.on("message", (posted: Posted) => system.receive(posted));
  system.run().then(
    () => process.exit(0),
    (error) => port.postMessage({ kind: "error", message: errorMessage(error) }),
  );
}

if (!isMainThread && workerData?.troupeThread !== undefined) runThread(workerData.troupeThread);
