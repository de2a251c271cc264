import { defineSettings } from "@troupe/troupe/extensions";

/** The `shop` section of the config. A missing or ill-typed value stops the start. */
export const ShopSettings = defineSettings("ShopSettings", "shop", (shop) => ({
  host: shop.getString("host"),
  port: shop.getNumber("port"),
  prices: new Map(shop.keys("prices").map((item) => [item, shop.getNumber(`prices.${JSON.stringify(item)}`)])),
  gateway: {
    url: shop.hasPath("gateway.url") && shop.getString("gateway.url") || undefined,
    timeout: shop.getDuration("gateway.timeout"),
    attempts: shop.getNumber("gateway.attempts"),
  },
  reconcileInterval: shop.getDuration("reconcile-interval"),
}));
