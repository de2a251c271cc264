import type { Cell } from "../actor/cell.ts";

/** The actors from `top` down that are inside an async handler or hook. */
export function busyCells(top: Cell): Cell[] {
  const cells = [top];
  for (const cell of cells) for (const child of cell.children) cells.push(child);
  return cells.filter((cell) => cell.isBusy);
}
