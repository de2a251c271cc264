export { processBatch } from "./batch/process_batch.ts";
export type {
  BatchFailure,
  BatchOptions,
  BatchProgress,
  BatchSource,
  BatchSuccess,
  BatchSummary,
} from "./batch/types.ts";
export {
  CircuitBreaker,
  CircuitBreakerOpenError,
  type CircuitBreakerOptions,
  type CircuitBreakerState,
  CircuitBreakerTimeoutError,
} from "./circuit_breaker.ts";
export { FSM, type StateHandler } from "./fsm/fsm.ts";
export {
  CurrentState,
  StateTimeout,
  SubscribeTransitions,
  Transition,
  UnsubscribeTransitions,
} from "./fsm/messages.ts";
export type { NextState } from "./fsm/next_state.ts";
export { type JobRun, recurringJob, type RecurringJobOptions } from "./recurring_job.ts";
export { retry, type RetryAttempt, type RetryOptions } from "./retry.ts";
export type { RoutingLogic } from "./routing/logic.ts";
export { Broadcast, GetRoutees, type RouterMessage } from "./routing/messages.ts";
export { type PoolOptions, Routers } from "./routing/routers.ts";
export type { RouterOptions } from "./routing/routing.ts";
