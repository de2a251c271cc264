// Lists the public names, one to a line: exports, their members, config keys and command-line flags.
import { fileURLToPath } from "node:url";
import { CONFIG_HELP } from "../../cli/config.ts";
import { defaultsTree } from "../../conf/defaults.ts";
import { formatPath, leavesOf } from "../../conf/tree.ts";
import manifest from "../../deno.json" with { type: "json" };

const ROOT = new URL("../../", import.meta.url);

/** The checked-in listing. */
export const SURFACE_FILE = new URL("tests/surface.txt", ROOT);

// The parts of `deno doc --json` that the listing needs.
interface Documented {
  jsDoc?: { tags?: { kind: string }[] };
  accessibility?: string;
}

interface Member extends Documented {
  name: string;
  isStatic?: boolean;
}

interface Members {
  constructors?: Member[];
  properties?: Member[];
  methods?: Member[];
  extends?: string | Type[];
  tsType?: Type;
}

interface Type {
  kind: string;
  repr?: string;
  value: unknown;
}

interface Export {
  name: string;
  declarations: { declarationKind: string; def?: Members }[];
}

/** The public names of the code as it is now, sorted. */
export async function currentSurface(): Promise<string[]> {
  const modules = await exportsByModule();
  const byName = new Map([...modules.values()].flat().map((one) => [one.name, one]));
  const lines = [...modules].flatMap(([module, exports]) =>
    exports.flatMap(({ name }) => ["", ...membersOf(name, byName)].map((member) => `${module} ${name}${member}`))
  );
  for (const [path] of leavesOf(defaultsTree())) lines.push(`config ${formatPath(path)}`);
  for (const [, flag] of CONFIG_HELP.matchAll(/^ {2}(--[\w-]+)/gm)) lines.push(`flag config ${flag}`);
  return [...new Set(lines)].sort();
}

/** The lines of the checked-in listing. */
export function listedSurface(): string[] {
  return Deno.readTextFileSync(SURFACE_FILE).split(/\r?\n/).filter((line) => line !== "");
}

async function exportsByModule(): Promise<Map<string, Export[]>> {
  const args = ["doc", "--json", ...Object.values(manifest.exports)];
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: fileURLToPath(ROOT) })
    .output();
  if (!success) throw new Error(`Cannot list the exports: ${new TextDecoder().decode(stderr)}`);
  const nodes: Record<string, { symbols: Export[] }> = JSON.parse(new TextDecoder().decode(stdout)).nodes;
  const isExported = ({ declarations }: Export) => declarations.some((one) => one.declarationKind === "export");
  return new Map(
    Object.entries(manifest.exports).map(([name, file]) => [
      `troupe${name.slice(1)}`,
      nodes[new URL(file, ROOT).href].symbols.filter(isExported),
    ]),
  );
}

/** Inherited members count too, so that moving one to a base class changes no line. */
function membersOf(name: string, byName: Map<string, Export>): string[] {
  const ofType = (type: Type | undefined): string[] => {
    if (type?.kind === "union" || type?.kind === "intersection") return (type.value as Type[]).flatMap(ofType);
    if (type?.kind === "literal") return [` = ${type.repr}`];
    return type?.kind === "typeLiteral" ? ofMembers(type.value as Members) : [];
  };
  const ofMembers = (def: Members = {}): string[] => {
    const own = [...def.constructors ?? [], ...def.properties ?? [], ...def.methods ?? []].filter(isPublic);
    const bases = typeof def.extends === "string" ? [def.extends] : def.extends?.map(({ repr }) => repr ?? "") ?? [];
    return [
      ...own.map((member) => `${member.isStatic ? "." : "#"}${member.name}`),
      ...bases.filter((base) => base !== name).flatMap((base) => membersOf(base, byName)),
      ...ofType(def.tsType),
    ];
  };
  return byName.get(name)?.declarations.flatMap(({ def }) => ofMembers(def)) ?? [];
}

function isPublic({ accessibility, jsDoc }: Documented): boolean {
  return accessibility !== "private" && !jsDoc?.tags?.some(({ kind }) => kind === "internal" || kind === "ignore");
}
