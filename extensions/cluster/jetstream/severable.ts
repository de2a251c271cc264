import type { Registry } from "../registry.ts";

/** A registry that is out of reach while `isSevered` says so. */
export function severable(registry: Registry, isSevered: () => boolean): Registry {
  const guard = <A extends unknown[], R>(call: (...args: A) => Promise<R>) => (...args: A): Promise<R> =>
    isSevered() ? Promise.reject(new Error("a blackhole is in the way")) : call.apply(registry, args);
  return {
    description: registry.description,
    readList: guard(registry.readList),
    writeList: guard(registry.writeList),
    renewLease: guard(registry.renewLease),
    readLease: guard(registry.readLease),
    releaseLease: guard(registry.releaseLease),
    watchList: (listener) => registry.watchList((list) => isSevered() ? undefined : listener(list)),
    close: () => registry.close(),
  };
}
