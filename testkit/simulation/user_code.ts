/** The package's own folder, as both a URL and a file path contain it. */
const ROOT = decodeURI(new URL("../../", import.meta.url).pathname).replace(/^\/\w:/, "");
const OWN_FOLDERS = ["actor/", "conf/", "extensions/", "testkit/"];

/** What these call is a driver, whose timers belong to its real connection. */
const DRIVER_FOLDERS = ["actor/remote/", "extensions/database/", "extensions/cluster/", "extensions/telemetry/"];

const FRAMES_READ = 12;

/** The place that called `callee`, if that is the user's code or a library that it uses, and not Troupe or the runtime. */
export function userCaller(callee: (...args: never[]) => unknown): string | undefined {
  return userCallerAmong(placesAbove(callee));
}

/** The same, given the places of a stack, innermost first. */
export function userCallerAmong(places: readonly string[]): string | undefined {
  const [caller] = places;
  if (caller === undefined || /^(node|ext):/.test(caller) || isIn(caller, OWN_FOLDERS)) return undefined;
  const user = places.find((place) => isIn(place, OWN_FOLDERS) || !/^(node|ext):|\/node_modules\/|\/npm\//.test(place));
  return user !== undefined && isIn(user, DRIVER_FOLDERS) ? undefined : caller;
}

function placesAbove(callee: (...args: never[]) => unknown): string[] {
  const { stackTraceLimit } = Error, holder: { stack?: string } = {};
  Error.stackTraceLimit = FRAMES_READ;
  Error.captureStackTrace(holder, callee);
  Error.stackTraceLimit = stackTraceLimit;
  return [...String(holder.stack).matchAll(/^\s+at (?:async )?(?:.*? \()?(.*:\d+:\d+)\)?$/gm)].map(([, place]) =>
    place
  );
}

function isIn(place: string, folders: readonly string[]): boolean {
  const path = place.startsWith("file:") ? decodeURI(place) : place.replaceAll("\\", "/");
  return folders.some((folder) => path.includes(ROOT + folder));
}
