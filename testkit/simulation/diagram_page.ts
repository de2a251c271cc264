import type { Trace } from "./trace.ts";

export function diagramPage(title: string, failure: string, trace: Trace): string {
  return JSON.stringify([title, failure, trace.events]).replaceAll("<", "&lt;");
}
