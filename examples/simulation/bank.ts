import { Actor, type ActorRef } from "@troupe/troupe";

export type AccountCommand = { type: "balance" } | { type: "set"; to: number } | { type: "add"; amount: number };

/** Replies to every command with its balance. */
export class Account extends Actor<AccountCommand> {
  #balance = 0;

  receive(command: AccountCommand, sender: ActorRef): void {
    if (command.type === "set") this.#balance = command.to;
    if (command.type === "add") this.#balance += command.amount;
    sender.tell(this.#balance, this.self);
  }
}

/** Deposits the amounts that it is sent, in one message. */
export class Teller extends Actor<number> {
  constructor(readonly account: ActorRef<AccountCommand>) {
    super();
  }

  async receive(amount: number, sender: ActorRef): Promise<void> {
    await this.account.ask({ type: "add", amount });
    sender.tell("deposited", this.self);
  }
}

/** Reads and then writes, so another teller's deposit can be lost in between. */
export class RacyTeller extends Teller {
  override async receive(amount: number, sender: ActorRef): Promise<void> {
    const balance = await this.account.ask<number>({ type: "balance" });
    await this.account.ask({ type: "set", to: balance + amount });
    sender.tell("deposited", this.self);
  }
}
