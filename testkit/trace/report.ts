import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { errorMessage } from "../../actor/errors.ts";
import { mayRead, mayWrite } from "../../conf/host.ts";
import { diagramPage } from "./diagram_page.ts";
import type { Trace, TraceEvent } from "./trace.ts";

/** The one HTML file of a failed test. A later failure of the same test rewrites it. */
export class Report {
  readonly #folder: string;
  readonly #trace: Trace;
  readonly #title: string;
  #file: string | undefined;

  constructor(folder: string, trace: Trace, title: string = callerName()) {
    this.#folder = folder;
    this.#trace = trace;
    this.#title = title;
  }

  /** Returns a line that says where the file is, or why there is none: this must never hide the failure itself. */
  write(failure: string, causes?: ReadonlySet<TraceEvent>): string {
    try {
      if (!mayWrite(this.#folder)) throw new Error(`that needs --allow-write=${this.#folder}`);
      const page = diagramPage(this.#title, failure, this.#trace, causes);
      mkdirSync(this.#folder, { recursive: true });
      if (this.#file === undefined) this.#file = this.#create(page);
      else writeFileSync(this.#file, page);
      return `Sequence diagram: ${mayRead(".") ? resolve(this.#file) : this.#file}`;
    } catch (error) {
      return `Cannot write the sequence diagram to ${this.#folder} (test.report-dir): ${errorMessage(error)}`;
    }
  }

  /** Never replaces a file, which may be the report of a test in another process. */
  #create(page: string): string {
    const stem = this.#title.replace(/[^\w]+/g, "-").replace(/^-|-$/g, "").slice(0, 100) || "failure";
    for (let copy = 1;; copy++) {
      const file = join(this.#folder, `${stem}${copy === 1 ? "" : `.${copy}`}.html`);
      try {
        writeFileSync(file, page, { flag: "wx" });
        return file;
      } catch (error) {
        if ((error as { code?: string }).code !== "EEXIST") throw error;
      }
    }
  }
}

const TESTKIT_FOLDER = new URL("../", import.meta.url).href;

/** The file and line of the nearest caller outside the testkit, such as `orders_test.ts:12`. */
export function callerName(): string {
  for (const frame of new Error().stack?.split("\n") ?? []) {
    const place = /(?:file|https?):\/\/.*\/([^/]+:\d+):\d+\)?$/.exec(frame);
    if (place !== null && !frame.includes(TESTKIT_FOLDER)) return place[1];
  }
  return "test";
}
