/**
 * The single-process testkit: kits, probes, synchronous refs, latches and log filters.
 *
 * @module
 */

export type { InstanceOf, MessageClass, Subset, Tagged, TagOf } from "./message_types.ts";
export type {
  AutoPilot,
  ExpectOptions,
  FishingOutcome,
  PollOptions,
  ReceiveWhileOptions,
  ShutdownOptions,
  WithinBounds,
} from "./options.ts";
export type { ProbeBase } from "./probe_base.ts";
export { TestActors } from "./test_actors.ts";
export { TestKit, type TestKitOptions } from "./test_kit.ts";
export { TestProbe } from "./test_probe.ts";
