// A few seeds of what bench/entities_churn.ts tries many of.
import { simulatedTest } from "../cluster/support.ts";
import { churn } from "./churn.ts";

simulatedTest(
  "while members come and go, every message arrives once and in its sender's order",
  25,
  (site) => churn(site, { crashes: false }),
);

simulatedTest(
  "when members also crash, no id runs twice and no message overtakes another",
  15,
  (site) => churn(site, { crashes: true }),
);
