import { Actor, type ReplyTo } from "@troupe/troupe";

export type Job = { type: "count"; below: number; replyTo: ReplyTo<number> };

/** Counts primes by trial division: work that needs nothing but the CPU. */
export class PrimeCounter extends Actor<Job> {
  receive({ below, replyTo }: Job): void {
    let count = 0;
    for (let candidate = 2; candidate < below; candidate++) {
      let divisor = 2;
      while (divisor * divisor <= candidate && candidate % divisor !== 0) divisor++;
      if (divisor * divisor > candidate) count++;
    }
    replyTo.tell(count);
  }
}
