export { Actor } from "./actor.ts";
export type { ActorContext, Receive } from "./actor_context.ts";
export { ActorPath } from "./addressing/actor_path.ts";
export { ActorRef, type AskOptions, type Receiver, type SendOptions } from "./actor_ref.ts";
export type { ActorSelection } from "./addressing/actor_selection.ts";
export type { ActorSystem as ActorSystemBase } from "./actor_system.ts";
export { Address } from "./addressing/address.ts";
export {
  type Behavior,
  type BehaviorDirective,
  type BehaviorOptions,
  Behaviors,
  type NextBehavior,
} from "./behaviors.ts";
export type { Cancellable } from "./runtime/clock.ts";
export {
  ActorInitializationError,
  ActorKilledError,
  ActorNotFoundError,
  ActorStoppedError,
  AskTimeoutError,
  DeathPactError,
  StashOverflowError,
  SystemTerminatedError,
  TerminationTimeoutError,
} from "./errors.ts";
export type { ClassOf, EventStream, Subscriber } from "./events/event_stream.ts";
export { ActorCrashed, DeadLetter, UnhandledMessage } from "./events/events.ts";
export { defineExtension, type ExtensionId } from "./extension.ts";
export type { CallOptions, ReplyTo } from "./messaging/call.ts";
export { gracefulStop, type GracefulStopOptions } from "./messaging/graceful_stop.ts";
export { LogEvent, type Logger, type LogLevel } from "./events/logger.ts";
export { Failure, Kill, PoisonPill, ReceiveTimeout, type StopMessage, Terminated } from "./messaging/messages.ts";
export { pipeTo } from "./messaging/pipe_to.ts";
export type { ActorOptions, Props } from "./props.ts";
export type { Scheduler } from "./scheduling/scheduler.ts";
export {
  AllForOneStrategy,
  type BackoffOptions,
  type Directive,
  OneForOneStrategy,
  type SupervisorOptions,
  type SupervisorStrategy,
} from "./supervision/supervisor_strategy.ts";
export type { Timers } from "./scheduling/timers.ts";
