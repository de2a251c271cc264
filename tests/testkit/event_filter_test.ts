import assert from "node:assert/strict";
import { Behaviors } from "../../mod.ts";
import { EventFilter, type EventFilterOptions } from "../../testkit/mod.ts";
import { crashing, elapsed, fails, kitTest } from "./support.ts";

kitTest("a filter matches by level, error class, message and source", async (kit) => {
  const shop = kit.actorOf(crashing, "shop");
  const crash = (options: EventFilterOptions) => new EventFilter(kit.system, options).intercept(() => shop.tell("buy"));
  const sources = [shop, "/user/shop", "troupe://test/user/shop", /shop$/].map((source) => ({ source }));
  const matching = [{ error: RangeError }, { message: "of stock" }, { message: /stock$/g }, ...sources];
  for (const options of matching) await crash({ level: "ERROR", ...options });
  const others = [{ level: "INFO" }, { error: TypeError }, { message: "sold" }, { source: "/user/sho" }] as const;
  for (const options of others) await fails(crash(options), "expected 1 matching log event, and there were 0", "Log:");
}, { failOnCrash: false });

kitTest("the error of a failed start matches by its own class", async (kit) => {
  const broken = Behaviors.setup(() => JSON.parse("{"));
  await new EventFilter(kit.system, { error: SyntaxError }).intercept(() => kit.actorOf(broken));
});

kitTest("occurrences are exact, and a filter starts afresh each time", async (kit) => {
  const shop = kit.actorOf(crashing);
  const filter = new EventFilter(kit.system, { error: RangeError, occurrences: 2 });
  const crash = (times: number) => filter.intercept(() => Array(times).fill("buy").forEach((m) => shop.tell(m)));
  assert.equal(await elapsed(kit, () => crash(2)), 0);
  await fails(crash(1), "there was 1", "Limit: 3s (test.filter-leeway");
  await fails(crash(3), "there were 3", "Matched:");
});

for (const time of ["virtual", "real"] as const) {
  kitTest(`in ${time} time, a filter notices one event too many from an actor that is ready to run`, async (kit) => {
    const late = kit.actorOf(Behaviors.receive(() => kit.system.log.info("paid")));
    const payTwice = () => (kit.system.log.info("paid"), late.tell("pay"));
    await fails(new EventFilter(kit.system, { message: "paid" }).intercept(payTwice), "there were 2");
  }, { time });
}

kitTest("occurrences: 0 listens for the whole leeway", async (kit) => {
  const none = new EventFilter(kit.system, { level: "ERROR", occurrences: 0 });
  assert.equal(await elapsed(kit, () => none.intercept(() => {}, { max: "1s" })), 1000);
  await fails(
    none.intercept(() => kit.system.scheduler.scheduleOnce("2s", kit.actorOf(crashing), "buy")),
    "there was 1",
  );
});

kitTest("intercept awaits its block, returns its result, and lets its error win", async (kit) => {
  const filter = new EventFilter(kit.system, { message: "done" });
  const slow = () => kit.system.scheduler.sleep("1 minute").then(() => (kit.system.log.info("done"), 42));
  assert.equal(await filter.intercept(slow), 42);
  await assert.rejects(filter.intercept(() => Promise.reject(new RangeError("mine"))), RangeError);
});

kitTest("a filter sees a level that loglevel drops, only while it intercepts", async (kit) => {
  const { log } = kit.system;
  await fails(new EventFilter(kit.system, { level: "DEBUG", occurrences: 0 }).intercept(() => log.debug("a")), "was 1");
  assert.equal(log.isEnabled("ERROR"), false);
}, { config: "loglevel = OFF" });

kitTest("criteria that could never match are refused", (kit) => {
  for (const options of [{ level: "WARN" }, { mesage: "a" }, { error: new Error() }, { source: kit }, { message: 1 }]) {
    assert.throws(() => new EventFilter(kit.system, options as never), /Cannot use .* EventFilter/);
  }
});

async function printedBy(work: () => unknown) {
  const { error } = console;
  const lines: unknown[] = [];
  console.error = (line) => lines.push(line);
  try {
    await work();
  } finally {
    console.error = error;
  }
  return lines.join("\n");
}

kitTest("logs are captured, and shown with a failure unless a filter expected them", async (kit) => {
  assert.equal(await printedBy(() => kit.system.log.warning("low on stock")), "");
  await new EventFilter(kit.system).intercept(() => kit.system.log.info("as planned"));
  assert.deepEqual(kit.logs.map(({ message }) => message), ["low on stock", "as planned"]);
  assert.doesNotMatch((await fails(kit.expectMsg(1), "WARNING [troupe://test] low on stock")).message, /as planned/);
});

kitTest("with capture-logs off, logs are printed", async (kit) => {
  assert.match(await printedBy(() => kit.system.log.warning("low on stock")), /low on stock/);
}, { config: "test.capture-logs = off" });

kitTest("a source that no event could have is refused, as it would let occurrences: 0 pass", (kit) => {
  assert.throws(() => new EventFilter(kit.system, { source: "shop", occurrences: 0 }), /whole path/);
});
