// A recurring job that neither doubles nor skips a run when its node fails: deno run -A examples/singleton_job.ts
import { ActorSystem, type ExtensionId, OneForOneStrategy } from "@troupe/troupe";
import { defineSingleton, PersistentActor, type Singleton } from "@troupe/troupe/extensions";

/** Periods are numbered from the epoch, so every node means the same by one. */
type Event = { type: "began" | "billed"; period: number };

/**
 * Bills for one period. A node can die after this has had its effect and before that is in the journal, and then the
 * next node calls it again. So it must use `period` as its idempotency key.
 */
type Bill = (period: number) => Promise<unknown>;

/** Its state is the last period that is done. The journal refuses a second writer, so each is recorded once. */
class Billing extends PersistentActor<"tick", Event, number | undefined> {
  constructor(readonly interval: number, readonly bill: Bill) {
    super({ persistenceId: "billing", initial: undefined, snapshotEvery: 100 });
  }

  applyEvent(_: number | undefined, event: Event): number {
    return event.period;
  }

  override preStart(): void {
    this.self.tell("tick");
  }

  /** Does one period for each message, so that the actor can be handed over while it catches up on missed ones. */
  async receive(): Promise<void> {
    const now = (): number => this.context.system.scheduler.now(), current = Math.floor(now() / this.interval);
    if (this.state === undefined) await this.persist({ type: "began", period: current });
    else if (this.state < current) {
      await this.bill(this.state + 1);
      await this.persist({ type: "billed", period: this.state + 1 });
    }
    this.context.timers.startSingleTimer("tick", "tick", Math.max(0, (this.state! + 1) * this.interval - now()));
  }
}

/** After a failure it waits and then tries the same period again. */
export function defineBilling(interval: number, bill: Bill): ExtensionId<Singleton<"tick">> {
  const supervision = new OneForOneStrategy({ backoff: { min: interval / 10, max: interval } });
  return defineSingleton("Billing", () => new Billing(interval, bill), { supervision });
}

if (import.meta.main) {
  await using system = await ActorSystem.create("shop", { config: "persistence.journal = memory, loglevel = ERROR" });
  await defineBilling(100, (period) => Promise.resolve(console.log(`billing period ${period}`))).ready(system);
  await system.scheduler.sleep("350ms");
}
