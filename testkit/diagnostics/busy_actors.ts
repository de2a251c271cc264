import type { Cell } from "../../actor/cell/cell.ts";
import { subtreeOf } from "../../actor/cell/lifecycle.ts";

/** The actors from `top` down that are inside an async handler or hook. */
export function busyCells(top: Cell): Cell[] {
  return subtreeOf(top).filter((cell) => cell.isBusy);
}
