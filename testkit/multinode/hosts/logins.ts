import type { Clock } from "../../../actor/runtime/clock.ts";
import { hostRandom } from "../../../actor/runtime/random.ts";

/** By default sshd drops new connections at random while 10 are logging in (MaxStartups). Leave room for other tests. */
const MOST_AT_ONCE = 4;
const MOST_TRIES = 8, FIRST_BACKOFF = 100;

/** What ssh prints when the server closes the connection before its greeting, as it does past MaxStartups. */
const TURNED_AWAY = /(?:kex|ssh)_exchange_identification|Exceeded MaxStartups|Not allowed at this time/;

/** One try to log in. */
export interface LoginAttempt<T> {
  readonly result: T;
  /** What ssh printed, if it ended before it had logged in. */
  readonly failure?: string;
}

/** The logins to one host. Few are under way at a time, and one that the server turns away is tried again. */
export class Logins {
  readonly #waiting: (() => void)[] = [];
  #underWay = 0;

  /** `attempt` must resolve once it has logged in or failed to. Resolves with the result of the last try. */
  async run<T>(clock: Clock, attempt: () => Promise<LoginAttempt<T>>): Promise<T> {
    if (this.#underWay < MOST_AT_ONCE) this.#underWay++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      for (let tries = 1;; tries++) {
        const { result, failure = "" } = await attempt();
        if (tries === MOST_TRIES || !TURNED_AWAY.test(failure)) return result;
        const backoff = FIRST_BACKOFF * 2 ** (tries - 1) * (0.5 + hostRandom() / 2);
        await new Promise<void>((resolve) => clock.schedule(backoff, resolve));
      }
    } finally {
      const next = this.#waiting.shift();
      if (next === undefined) this.#underWay--;
      else next();
    }
  }
}
