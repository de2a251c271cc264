/** The message of the remote benchmark: about 200 bytes once encoded. remote.erl builds the same. */
export function order(id: number) {
  return {
    type: "order",
    id,
    customer: "customer-000042",
    address: "17 Harbour Street, Port Ellen",
    lines: [{ sku: "TEA-0017", quantity: 2, cents: 1250 }, { sku: "MUG-0203", quantity: 1, cents: 899 }],
    total: 33.99,
    express: false,
    placedAt: 1_790_000_000_000 + id,
  };
}

export type Order = ReturnType<typeof order>;
