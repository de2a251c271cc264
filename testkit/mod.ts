/**
 * The single-process testkit: kits, probes, synchronous refs, latches and log filters.
 *
 * @module
 */

export { type TestJournal, testJournal } from "../extensions/persistence/test_journal.ts";
export { EventFilter, type EventFilterOptions } from "./event_filter.ts";
export type { MessageClass } from "./expectation/message_types.ts";
export type {
  AutoPilot,
  ExpectOptions,
  FishingOutcome,
  PollOptions,
  ReceiveWhileOptions,
  ShutdownOptions,
  WithinBounds,
} from "./expectation/options.ts";
export * from "./explore/mod.ts";
export type { FailOnCrash } from "./kit/crashes.ts";
export type { ProbeBase } from "./probe/probe_base.ts";
export type { History, HistoryOptions } from "./properties/histories.ts";
export { isLinearizable, type LinearizabilityOptions } from "./properties/linearizability.ts";
export type { Model, Operation } from "./properties/model.ts";
export * from "./simulation/mod.ts";
export { type TestActorOptions, TestActorRef } from "./test_actor_ref.ts";
export { TestActors } from "./test_actors.ts";
export { TestBarrier, TestBarrierTimeoutError } from "./test_barrier.ts";
export { TestFSMRef } from "./test_fsm_ref.ts";
export { TestKit, type TestKitOptions } from "./test_kit.ts";
export { TestLatch } from "./test_latch.ts";
export { TestProbe } from "./test_probe.ts";
export { type TestHooks, useTestKit } from "./use_test_kit.ts";
