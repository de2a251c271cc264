/** `text` as one word of a POSIX shell. */
export function shellWord(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** A path as one word, which no command takes for an option. Only a leading `~/` keeps its meaning. */
export function shellPath(path: string): string {
  if (path.startsWith("~/")) return `~/${shellWord(path.slice(2))}`;
  return shellWord(path.startsWith("-") ? `./${path}` : path);
}

/** `text` as one word of rsync's `--rsh`, which no shell reads: there, a quote is doubled. */
export function rsyncWord(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
