// Moves money in transactions: deno run -A examples/database.ts
// On PostgreSQL, add -Ddatabase.uri=postgres://user@host/database. It makes and drops a table, example_accounts.
import { Actor, type ActorRef, ActorSystem, Failure } from "@troupe/troupe";
import { DatabasePool, type Queryable } from "@troupe/troupe/extensions";

export interface Transfer {
  from: string;
  to: string;
  cents: number;
}

export async function openAccounts(database: Queryable): Promise<void> {
  await database.executeQuery(`
    create table example_accounts (name text primary key, cents integer not null check (cents >= 0));
    insert into example_accounts values ('checking', 100), ('savings', 0)`);
}

export function balances(database: Queryable): Promise<{ name: string; cents: number }[]> {
  return database.executeQuery("select name, cents from example_accounts order by name");
}

export class Teller extends Actor<Transfer> {
  async receive({ from, to, cents }: Transfer, sender: ActorRef): Promise<void> {
    const transfer = DatabasePool.get(this.context.system).transaction(async (tx) => {
      for (const [name, change] of [[to, cents], [from, -cents]]) {
        const sql = "update example_accounts set cents = cents + $2 where name = $1 returning name";
        if ((await tx.executeQuery(sql, [name, change])).length === 0) throw new Error(`No account named ${name}`);
      }
    });
    sender.tell(await transfer.then(() => "done", (error) => new Failure(error)));
  }
}

if (import.meta.main) {
  await using system = await ActorSystem.create("bank");
  const database = await DatabasePool.ready(system), teller = system.actorOf(Teller);
  await openAccounts(database);
  for (const cents of [70, 70]) {
    console.log(`move ${cents}:`, await teller.ask({ from: "checking", to: "savings", cents }).catch(String));
  }
  console.log(await balances(database));
  await database.executeQuery("drop table example_accounts");
}
