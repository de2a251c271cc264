import { registerErrorClass } from "../../actor/remote/codec/message_classes.ts";

/** A barrier failed: it timed out, nodes disagreed on its name, a role joined twice, or a node was lost. */
export class BarrierError extends Error {
  /** The class name. */
  override name = "BarrierError";
}
registerErrorClass(BarrierError, "BarrierError");

/** The other end of a conductor's connection is gone or silent. */
export class ConductorLostError extends Error {
  override name = "ConductorLostError";
}
registerErrorClass(ConductorLostError, "ConductorLostError");

/** Whether `error` only tells that something went wrong on another node. */
export function isConsequence(error: unknown): boolean {
  return error instanceof BarrierError || error instanceof ConductorLostError;
}
