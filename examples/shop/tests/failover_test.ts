// Step 3: three nodes that crash, freeze and lose messages. One spec runs simulated, and then in real processes.
import { exploreNodes, type MultiNodeSpec, multiNodeTest } from "@troupe/troupe/multinode";
import type { Model } from "@troupe/troupe/testkit";
import { Shop } from "../shop.ts";
import { lacksServers, startServers } from "./servers.ts";
import { configFile } from "./support.ts";

const roles = ["a", "b", "c"];

/** How the quantity of tea behaves for one customer at a time. A number sets it. */
const quantityOfTea: Model<number, number | "read", number> = {
  initial: 0,
  step: (state, input) => input === "read" ? { state, output: state } : { state: input, output: input },
};

const shops = new WeakMap<MultiNodeSpec, Shop>();

const options = {
  roles,
  configFile,
  config: "extensions = [Cluster], remote.transport = nats",
  faults: { crashable: roles },
  boot: async (spec: MultiNodeSpec) => void shops.set(spec, await Shop.start(spec.system)),
};

/** Every node writes and reads one cart. The history fails the test if no single order explains all the answers. */
async function useOneCart(spec: MultiNodeSpec) {
  const shop = shops.get(spec)!, history = spec.history(quantityOfTea);
  const read = async () => (await shop.getCart("c-1")).items.tea?.quantity ?? 0;
  for (let round = 0; round < 3; round++) {
    const quantity = 10 * roles.indexOf(spec.myself) + round + 1;
    // A call that fails may have taken effect or not. The history allows both.
    await history.record(quantity, () => shop.setItem("c-1", "tea", quantity).then(() => quantity)).catch(() => {});
    await history.record("read", read).catch(() => {});
  }
  await spec.eventually("the cart answers again", () => history.record("read", read).then(() => true), { max: "1m" });
}

Deno.test("no acknowledged change to a cart is lost, in 100 simulated clusters", () =>
  exploreNodes({ ...options, runs: 100 }, useOneCart));

multiNodeTest(import.meta, "nor in real processes (needs nats-server and PostgreSQL)", {
  ...options,
  ignore: lacksServers,
  async setup() {
    const servers = await startServers();
    return { ...servers, config: { "remote.nats.servers": [servers.natsUrl], "database.uri": servers.databaseUrl } };
  },
}, useOneCart);
