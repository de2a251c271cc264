import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { isVisible } from "../processes/command_line.ts";
import { foldersUpFrom, isWithin, manifestIn, readDenoConfig, workspaceOf } from "../processes/deno_config.ts";

/** What a host needs a copy of. */
export interface ProjectLayout {
  /** The copies keep their places relative to this folder, which holds them all. */
  readonly base: string;
  /** The project's folder, and the folders outside it that its config names. None is inside another. */
  readonly folders: readonly string[];
  /** A config file that has absolute links, with the text that makes them relative. */
  readonly rewritten: { readonly file: string; readonly text: string } | undefined;
}

/** `root` is the project's folder, and `configFile` the deno.json that the test runs with. */
export function layoutOf(root: string, configFile: string | undefined): ProjectLayout {
  const rootFile = manifestIn(root), config = readDenoConfig(rootFile), links = config.links ?? config.patch ?? [];
  const folders = [root], passed = [root];
  /** A path such as "../../a/b" climbs higher than where it ends, and must be able to do so in the copy too. */
  const follow = (from: string, path: string): string => {
    passed.push(resolve(from, /^(?:\.\.?(?:\/|$))*/.exec(path)![0]));
    return resolve(from, path);
  };
  for (const link of links.filter((link) => !link.startsWith("!"))) {
    const folder = follow(root, toPath(link).replace(/[^/]*[*?].*/s, ""));
    if (isVisible(folder)) folders.push(workspaceOf(folder) ?? folder);
    else if (!isWithin(root, folder)) {
      throw new Error(`Cannot copy ${folder} to the hosts, which ${rootFile} links: that needs --allow-read=${folder}`);
    }
  }
  for (const file of new Set([rootFile, configFile])) {
    for (const target of Object.values(readDenoConfig(file).imports ?? {})) {
      if (typeof target !== "string" || !target.startsWith("../")) continue;
      const folder = foldersUpFrom(follow(dirname(file!), target)).find((one) => manifestIn(one) !== undefined);
      if (folder !== undefined && !isWithin(folder, root)) folders.push(folder);
    }
  }
  const base = foldersUpFrom(root).find((one) => [...folders, ...passed].every((path) => isWithin(one, path)));
  if (base === undefined) throw new Error(`Cannot copy ${root} to the hosts: it links a folder on another drive`);
  const unique = [...new Set(folders)];
  const portable = links.map((link) =>
    isAbsolute(toPath(link)) ? `./${relative(root, toPath(link)).replaceAll(sep, "/")}` : link
  );
  const key = config.links === undefined ? "patch" : "links";
  return {
    base,
    folders: unique.filter((folder) => !unique.some((other) => other !== folder && isWithin(other, folder))),
    rewritten: portable.every((link, index) => link === links[index])
      ? undefined
      : { file: rootFile!, text: JSON.stringify({ ...config, [key]: portable }) },
  };
}

function toPath(link: string): string {
  return link.startsWith("file:") ? join(fileURLToPath(link)) : link;
}
