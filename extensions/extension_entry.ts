import { dirname, isAbsolute, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type ExtensionId, type ExtensionOverride, isExtensionId } from "../actor/extension.ts";
import type { SystemCore } from "../actor/system/system_core.ts";
import { mayRead } from "../conf/host.ts";
import { nearest } from "../conf/internal.ts";
import type { ConfigOrigin } from "../conf/mod.ts";
import { BUILT_INS } from "./built_ins.ts";
import type { Library } from "./system_options.ts";

/** Finds the extensions that the entries of `extensions` and `library-extensions` name. */
export class ExtensionFinder {
  readonly #fromLibraries = new Map<string, ExtensionId>();
  readonly #overrides: readonly ExtensionOverride[];

  constructor(libraries: readonly Library[], overrides: readonly ExtensionOverride[]) {
    this.#overrides = checkOverrides(overrides);
    libraries.forEach(({ extensions = [] }, index) => {
      for (const id of extensions) {
        if (!isExtensionId(id)) {
          throw new TypeError(`Cannot use libraries[${index}].extensions: each must be made by defineExtension`);
        }
        if ((this.#fromLibraries.get(id.name) ?? id) !== id) {
          throw new TypeError(`Cannot use libraries[${index}]: another extension is already named ${id.name}`);
        }
        this.#fromLibraries.set(id.name, id);
      }
    });
  }

  /** Tells a system's registry of the libraries' extensions and the overrides. Of two overrides, the later wins. */
  register(registry: SystemCore["extensions"]): void {
    for (const id of this.#fromLibraries.values()) registry.addFromLibrary(id);
    for (const { extension, factory } of this.#overrides) registry.override(extension, factory);
  }

  get knownNames(): string[] {
    return [...new Set([...BUILT_INS.keys(), ...this.#fromLibraries.keys()])].sort();
  }

  /** Libraries are searched first, so that adding a built-in of the same name cannot change a working program. */
  async find(entry: string, origin: ConfigOrigin): Promise<ExtensionId> {
    const named = this.#fromLibraries.get(entry) ?? await BUILT_INS.get(entry)?.();
    if (named !== undefined) return named;
    const hash = entry.lastIndexOf("#");
    if (hash > 0) return await importExtension(locate(entry.slice(0, hash), origin), entry.slice(hash + 1));
    if (/[/\\]|\.[cm]?[jt]sx?$/.test(entry)) throw new Error(`a module needs its export, in quotes: "${entry}#Name"`);
    const suggestion = nearest(entry, this.knownNames);
    throw new Error(`no extension has that name${suggestion === undefined ? "" : ` (did you mean ${suggestion}?)`}`);
  }
}

function checkOverrides(overrides: readonly ExtensionOverride[]): readonly ExtensionOverride[] {
  const remedy = "write overrides: [Payments.override(() => fake)]";
  if (!Array.isArray(overrides)) throw new TypeError(`Cannot use this ${typeof overrides} as overrides: ${remedy}`);
  const index = overrides.findIndex((one) => !isExtensionId(one?.extension) || typeof one.factory !== "function");
  if (index !== -1) throw new TypeError(`Cannot use overrides[${index}]: ${remedy}`);
  return overrides;
}

/** A path is relative to the file that lists it, or else to the working directory. Other specifiers stay as they are. */
function locate(module: string, origin: ConfigOrigin): string {
  if (isAbsolute(module)) return pathToFileURL(module).href;
  const isPath = /^\.\.?[/\\]/.test(module) || /^[^@:][^:]*\.[cm]?[jt]sx?$/.test(module);
  if (!isPath) return module;
  return pathToFileURL(resolve(origin.file === undefined ? process.cwd() : dirname(origin.file), module)).href;
}

async function importExtension(specifier: string, exportName: string): Promise<ExtensionId> {
  const file = specifier.startsWith("file:") ? fileURLToPath(specifier) : undefined;
  if (file !== undefined && !mayRead(file)) throw new Error(`Deno needs --allow-read=${file}`); // import() would prompt
  const exports: Record<string, unknown> = await import(specifier);
  const value = exports[exportName];
  if (isExtensionId(value)) return value;
  const offered = Object.keys(exports).filter((name) => isExtensionId(exports[name]));
  const problem = exportName in exports
    ? `its export ${exportName} is a ${typeof value}, not the result of defineExtension`
    : `the module has no export named ${exportName}`;
  throw new TypeError(offered.length === 0 ? problem : `${problem} (it exports the extensions ${offered.join(", ")})`);
}
