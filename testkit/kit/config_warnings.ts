import type { SystemCore } from "../../actor/system/system_core.ts";

const shown = new Set<string>();

/**
 * Prints each warning once for the process. Call it before the log is captured, which would keep a misspelt key or an
 * unread profile from view for as long as the tests pass.
 */
export function showConfigWarnings(core: SystemCore, warnings: readonly string[]): void {
  if (!core.config.getBoolean("test.capture-logs")) return;
  for (const warning of warnings) {
    if (!shown.has(warning)) core.log.warning(warning);
    shown.add(warning);
  }
}
