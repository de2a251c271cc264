import type { Model } from "../../../testkit/mod.ts";

export type RegisterInput = { op: "read" } | { op: "write"; value: number } | { op: "cas"; from: number; to: number };

export const register: Model<number | null, RegisterInput, unknown> = {
  initial: null,
  step(state, input) {
    if (input.op === "read") return { state, output: state };
    if (input.op === "write") return { state: input.value, output: true };
    return { state: state === input.from ? input.to : state, output: state === input.from };
  },
};
