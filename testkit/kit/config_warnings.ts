import type { SystemCore } from "../../actor/system/system_core.ts";
import { isFirstTime } from "../diagnostics/log_capture.ts";

/**
 * Prints each config warning once per process. Call it before the log is captured: a captured log is shown only with a
 * failure, so nobody would see a misspelt key while the tests pass.
 */
export function showConfigWarnings(core: SystemCore, warnings: readonly string[]): void {
  if (!core.config.getBoolean("test.capture-logs")) return;
  for (const warning of warnings.filter(isFirstTime)) core.log.warning(warning);
}
