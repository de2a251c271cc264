import type { BatchSource } from "./types.ts";

async function* itemsOfPages<T>(fetchBatch: (offset: number) => unknown): AsyncGenerator<T> {
  for (let offset = 0;;) {
    const page = await fetchBatch(offset);
    if (!Array.isArray(page)) {
      throw new TypeError(
        `Cannot read the page at offset ${offset}: fetchBatch must return an array, an empty one at the end, ` +
          `and returned ${page === null ? page : typeof page}`,
      );
    }
    if (page.length === 0) return;
    offset += page.length;
    yield* page;
  }
}

/** One way to read every kind of source. Nothing is read until `next` is called. */
export function openSource<T>(source: BatchSource<T>): Iterator<T> | AsyncIterator<T> {
  if (typeof source === "function") return itemsOfPages(source);
  if (typeof source === "object" && source !== null) {
    if (Symbol.asyncIterator in source) return source[Symbol.asyncIterator]();
    if (Symbol.iterator in source) return source[Symbol.iterator]();
  }
  const kind = (source as unknown) instanceof Promise ? "promise" : typeof source;
  throw new TypeError(
    `Cannot read items from this ${kind}: pass an array, an iterable, an async iterable or a function fetchBatch(offset)`,
  );
}
