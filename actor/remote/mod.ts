export { type MessageClassOptions, registerMessageClass } from "./codec/message_classes.ts";
export { transfer } from "./codec/transfer.ts";
export { workerPool, type WorkerPoolOptions } from "./threads/worker_pool.ts";
