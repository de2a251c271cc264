import { formatDuration } from "../../../conf/duration.ts";
import type { Cancellable } from "../../runtime/clock.ts";
import type { SystemCore } from "../../system/system_core.ts";

const LONGEST_TEXT = 400;
const LINES_PER_PERIOD = 20, PERIOD = 60_000;

/** Makes text that a peer may have chosen fit for a log line: short, and without line breaks or escape codes. */
export function peerText(text: string): string {
  return text.slice(0, LONGEST_TEXT).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, " ");
}

/** Logs events that peers can cause at will. Past a number of lines a minute, it only counts them. */
export class PeerLog {
  readonly #core: SystemCore;
  readonly #level: "warning" | "error";
  readonly #events: string;
  #periodEnd = -Infinity;
  #lines = 0;
  #summary: Cancellable | undefined;

  /** `events` completes "12 more …". */
  constructor(core: SystemCore, level: "warning" | "error", events: string) {
    this.#core = core;
    this.#level = level;
    this.#events = events;
  }

  write(line: string): void {
    const { clock, log } = this.#core;
    if (clock.now() >= this.#periodEnd) {
      this.flush();
      this.#periodEnd = clock.now() + PERIOD;
    }
    if (++this.#lines <= LINES_PER_PERIOD) log[this.#level](line);
    else this.#summary ??= clock.schedule(this.#periodEnd - clock.now(), () => this.flush());
  }

  /** Logs how many lines were left out, if any were. */
  flush(): void {
    const count = this.#lines - LINES_PER_PERIOD;
    this.#summary?.cancel();
    this.#summary = undefined;
    this.#lines = 0;
    if (count <= 0) return;
    const limit = `${LINES_PER_PERIOD} in ${formatDuration(PERIOD)}`;
    this.#core.log[this.#level](`${count} more ${this.#events} (at most ${limit} are logged one by one)`);
  }
}
