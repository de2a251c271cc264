/** The candidate that `word` most likely misspells, or `undefined` if none is close. Case is ignored. */
export function nearest(word: string, candidates: Iterable<string>, mostEdits?: number): string | undefined {
  let best: string | undefined;
  let bound = mostEdits ?? Math.min(4, Math.max(1, Math.floor(word.length / 3)));
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) > bound || candidate.length > 200) continue;
    const edits = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (edits > bound) continue;
    best = candidate;
    bound = edits - 1;
  }
  return best;
}

// Swapping two neighbours counts as one edit.
function editDistance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) row[j] = Math.min(row[j], older[j - 2] + 1);
    }
    [older, previous] = [previous, row];
  }
  return previous[b.length];
}
