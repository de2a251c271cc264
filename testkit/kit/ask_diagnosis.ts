import type { MessageTap } from "../../actor/messaging/message_tap.ts";
import { SystemTerminatedError } from "../../actor/mod.ts";
import type { Incidents } from "../diagnostics/incidents.ts";
import { CallSite } from "../expectation/call_site.ts";
import { paragraphs } from "../expectation/expectation.ts";
import type { TestTime } from "../simulation/test_time.ts";

/** Gives a failed ask or call the line that made it, and the likely causes that a probe's time-out would name. */
export function diagnoseAsks(incidents: Incidents, time: TestTime): MessageTap {
  return {
    asked(replyTo, target, entry) {
      const site = new CallSite(entry), mark = incidents.recent.total;
      return (error) => {
        if (error instanceof SystemTerminatedError) return site.replace(error, error.message);
        const { causes, error: cause } = incidents.explain(replyTo, mark, target.path);
        // An exploration shows its trace instead, and makes many asks fail on purpose.
        const background = time.simulation?.isExplored
          ? []
          : [`Asked at ${site.location}`, time.hint(), ...incidents.list()];
        const failure = site.replace(error, paragraphs(error.message, causes.join("\n"), ...background));
        if (cause !== undefined && !("cause" in failure)) {
          Object.defineProperty(failure, "cause", { value: cause, writable: true, configurable: true });
        }
        return failure;
      };
    },
  };
}
