// `deno task listings`: brings the table of config keys and the listing of public names up to date.
import { KEYS_PAGE, keysPage } from "./config_keys.ts";
import { currentSurface, listedSurface, SURFACE_FILE } from "./surface.ts";

Deno.writeTextFileSync(KEYS_PAGE, keysPage());

// A name that has disappeared stays listed, so that its test keeps failing.
const names = new Set([...listedSurface(), ...await currentSurface()]);
Deno.writeTextFileSync(SURFACE_FILE, `${[...names].sort().join("\n")}\n`);
