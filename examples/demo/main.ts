// Boots from conf/application.conf and imports orders into SQLite through workers that crash: deno task demo
import { ActorSystem, processBatch } from "@troupe/troupe";
import { DatabasePool, listedExtensions } from "@troupe/troupe/extensions";
import { showProgress } from "../progress_bar.ts";
import { CrashLog, generateOrders, Importer, ordersLibrary, SCHEMA } from "./orders.ts";

await using system = await ActorSystem.create("demo", { libraries: [ordersLibrary] });
const { config } = system;

console.log("Extensions");
for (const { name, list, origin } of listedExtensions(system)) {
  console.log(`  ${name.padEnd(14)}${list.padEnd(20)}${origin}`);
}
console.log("Settings");
for (const key of ["demo.environment", "demo.orders", "test.timefactor"]) {
  console.log(`  ${`${key} = ${config.getString(key)}`.padEnd(34)}${config.origin(key)}`);
}

const database = DatabasePool.get(system), total = config.getNumber("demo.orders");
await database.executeQuery(SCHEMA);
console.log(`Importing ${total} orders into ${database.dialect}`);
let importedCents = 0;
const summary = await processBatch(system, generateOrders(total), Importer, {
  configPath: "demo.import",
  total,
  onProgress: showProgress,
  onResult: ({ ok, item }) => importedCents += ok ? item.cents : 0,
});

const crashes = CrashLog.get(system), [crash] = crashes, [rejected] = summary.errors;
console.log(`  ${summary.status} in ${Math.round(summary.elapsed)} ms, ${Math.round(summary.rate)} orders/s`);
if (crash) console.log(`  ${crashes.length} crashes, such as: ${crash.error} (supervisor: ${crash.directive})`);
if (rejected) console.log(`  ${summary.failed} rejected, such as order ${rejected.item.id}: ${rejected.error}`);

const [table] = await database.executeQuery<{ count: number; cents: number }>(
  "select count(*) as count, coalesce(sum(cents), 0) as cents from orders",
);
const addsUp = table.count + summary.failed === total && table.count === summary.succeeded &&
  table.cents === importedCents;
console.log(
  `${table.count} rows + ${summary.failed} rejected = ${table.count + summary.failed} of ${total} orders: ` +
    (addsUp ? "it adds up" : "IT DOES NOT ADD UP"),
);
if (!addsUp) Deno.exitCode = 1;
