import { Config } from "@troupe/troupe";
import untypedParser from "hocon-parser";
import { fileURLToPath } from "node:url";
import { parseWithTroupe, runConformance } from "../tools/hocon_conformance.ts";
import { figure, interleave, millisecondsOf, printTable, verifyCount } from "./report.ts";

const SERVICES = 2000;

const hoconParser = untypedParser as (text: string) => object;

const READERS = [
  { name: "Troupe", file: parseWithTroupe, text: (text: string) => Config.parse(text).resolve().toObject() },
  { name: "hocon-parser", file: (file: string) => hoconParser(Deno.readTextFileSync(file)), text: hoconParser },
];

/** Keeps to the part of the format that both readers get right. */
function sampleText(): string {
  const service = (i: number): string =>
    `# Service ${i}\nservice${i} {\n  host = "h${i}.example.com"\n  port = ${8000 + i}\n  secure = true\n` +
    `  tags = ["a", "b", "c"]\n  pool { min = 1, max = 16 }\n}\n`;
  return Array.from({ length: SERVICES }, (_, i) => service(i)).join("");
}

/** Conformance on the project's own cases, or on the folder that HOCON_CASES names, and reading speed. */
export async function benchHocon(): Promise<void> {
  const folder = Deno.env.get("HOCON_CASES") ?? fileURLToPath(new URL("../tests/conf/fixtures", import.meta.url));
  const text = sampleText();
  const [ours, theirs] = READERS.map((reader) => JSON.stringify(reader.text(text)));
  verifyCount("the readers' agreement", Number(ours === theirs), 1);
  const times = await interleave(
    READERS.map((reader) => () =>
      millisecondsOf(() => verifyCount(reader.name, Object.keys(reader.text(text)).length, SERVICES))
    ),
    { rounds: 15, warmUp: 5 },
  );
  const rows = [["reader", "right", "wrong value", "valid file refused", `a ${figure(text.length / 1000)} kB file`]];
  for (const [index, { name, file }] of READERS.entries()) {
    const { right, wrong, refused } = await runConformance([folder], file);
    rows.push([name, ...[right, wrong, refused].map(({ length }) => `${length}`), `${figure(times[index])} ms`]);
  }
  printTable("HOCON", rows);
}
