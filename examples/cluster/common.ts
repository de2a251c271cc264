/** What all three processes share. The timings are short so that the example is; the defaults suit production. */
export const CONFIG = `
  loglevel = ERROR
  remote.transport = tcp
  cluster { heartbeat-interval = 200ms, unreachable-after = 2s, auto-down-unreachable-after = 30s }
`;

/** One item of work: count the primes from `from` up to, but not including, `to`. */
export interface Range {
  readonly from: number;
  readonly to: number;
}

/** A worker's reply. */
export interface Count {
  readonly primes: number;
  readonly pid: number;
}
