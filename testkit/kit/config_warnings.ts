import type { SystemCore } from "../../actor/system/system_core.ts";

const shown = new Set<string>();

/**
 * Prints each config warning once per process. Call it before the log is captured: a captured log is shown only with a
 * failure, so nobody would see a misspelt key while the tests pass.
 */
export function showConfigWarnings(core: SystemCore, warnings: readonly string[]): void {
  if (!core.config.getBoolean("test.capture-logs")) return;
  for (const warning of warnings) {
    if (!shown.has(warning)) core.log.warning(warning);
    shown.add(warning);
  }
}
