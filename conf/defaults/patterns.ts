/** Defaults of routers, the batch processor and circuit breakers. */
export const PATTERNS_DEFAULTS: string = `
# Each of these sections applies where code gives no option. One router, batch or breaker can name
# a section of its own, with the same keys, as its configPath; that section wins over its options.

router {
  # round-robin, random, broadcast, smallest-mailbox or consistent-hash.
  logic = round-robin

  # How many workers a pool has.
  size = 4
}

batch {
  # How many workers a batch creates, unless it is given a ref.
  workers = 4

  # The most items that are taken from the source and not yet finished.
  max-load = 100

  # How many more times a failed item is tried. A retried item may be worked on twice.
  retries = 0

  # The wait before each retry.
  retry-delay = 100ms

  # How long a worker has to answer one attempt.
  item-timeout = 30s

  # The least time between two progress reports.
  progress-interval = 100ms

  # How many failed items the summary keeps. All are counted.
  max-errors = 100
}

circuit-breaker {
  # How many failures in a row open the breaker.
  max-failures = 5

  # A call that takes longer fails.
  call-timeout = 10s

  # How long the breaker stays open before it allows a trial call.
  reset-timeout = 30s

  # When longer than reset-timeout, each failed trial doubles the time open, up to this.
  max-reset-timeout = 0s
}
`;
