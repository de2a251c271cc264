import type { Logger } from "@troupe/troupe";
import { type CartState, type Outcome, totalOf } from "./cart.ts";
import type { Shop } from "./shop.ts";

const CART = /^\/carts\/([\w-]{1,64})(?:\/(checkout)|\/items\/([\w-]{1,64}))?$/;

const CHECKOUT_STATUS = { paid: 200, paying: 202, open: 402 } as const;

/** The shop's HTTP interface, for `Deno.serve`. */
export function httpHandler(shop: Shop, log: Logger): (request: Request) => Promise<Response> {
  return async (request) => {
    try {
      return await route(shop, request.method, new URL(request.url));
    } catch (error) {
      log.error("A request failed", error);
      return Response.json({ error: "try again" }, { status: 503, headers: { "retry-after": "1" } });
    }
  };
}

async function route(shop: Shop, method: string, { pathname, searchParams }: URL): Promise<Response> {
  if (method === "GET" && pathname === "/health") return new Response("ok\n");
  const [, id, checkout, item] = CART.exec(pathname) ?? [];
  if (method === "GET" && id && !checkout && !item) return respond({ cart: await shop.getCart(id) });
  if (method === "POST" && checkout) return respond(await shop.checkOut(id), (cart) => CHECKOUT_STATUS[cart.status]);
  if (method !== "PUT" || !item) return Response.json({ error: "not found" }, { status: 404 });
  const quantity = searchParams.get("quantity") ?? "1";
  if (/^\d{1,3}$/.test(quantity)) return respond(await shop.setItem(id, item, Number(quantity)));
  return Response.json({ error: "quantity must be a whole number from 0 to 999" }, { status: 400 });
}

function respond(outcome: Outcome, statusOf: (cart: CartState) => number = () => 200): Response {
  if ("refused" in outcome) return Response.json({ error: outcome.refused }, { status: 409 });
  const { cart } = outcome;
  return Response.json({ status: cart.status, items: cart.items, cents: totalOf(cart) }, { status: statusOf(cart) });
}
