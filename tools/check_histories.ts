// Checks isLinearizable against recorded histories of a register whose verdicts are known, such as Jepsen's of etcd.
//
//   deno run --allow-read tools/check_histories.ts <file.jsonl>
//
// Each line is { name, linearizable, operations }. The register starts as null. An input is { op: "read" },
// { op: "write", value }, which returns true, or { op: "cas", from, to }, which returns whether the register held `from`.
import { isLinearizable, type Model, type Operation } from "../testkit/mod.ts";

type Input = { op: "read" } | { op: "write"; value: unknown } | { op: "cas"; from: unknown; to: unknown };

interface Recorded {
  name: string;
  linearizable: boolean;
  operations: Operation<Input>[];
}

const register: Model<unknown, Input, unknown> = {
  initial: null,
  step(state, input) {
    if (input.op === "read") return { state, output: state };
    if (input.op === "write") return { state: input.value, output: true };
    return { state: state === input.from ? input.to : state, output: state === input.from };
  },
};

if (Deno.args.length !== 1) {
  console.error("Usage: deno run --allow-read tools/check_histories.ts <file.jsonl>");
  Deno.exit(2);
}

const histories: Recorded[] = Deno.readTextFileSync(Deno.args[0]).split("\n").filter((line) => line.trim() !== "")
  .map((line) => JSON.parse(line));
const start = performance.now();
const wrong = histories.filter(({ linearizable, operations }) => isLinearizable(register, operations) !== linearizable);
const millis = Math.round(performance.now() - start);

for (const { name, linearizable } of wrong) console.log(`${name}: expected linearizable = ${linearizable}`);
console.log(`${histories.length - wrong.length} of ${histories.length} verdicts agree, in ${millis} ms`);
Deno.exit(wrong.length === 0 && histories.length > 0 ? 0 : 1);
