/** Defaults of the testconductor section. */
export const TESTCONDUCTOR_DEFAULTS: string = `
testconductor {
  # How long a node waits at a barrier when it gives no maximum. The three timeouts are multiplied by test.timefactor.
  barrier-timeout = 30s

  # How long the controller or a node may take to answer.
  query-timeout = 5s

  # How long the controller waits for its participants to join.
  connect-timeout = 20s

  # How often a client tries again to reach the controller, and how long it waits before each try.
  client-reconnects = 30
  reconnect-backoff = 1s

  # What a client must know to join, at least 16 characters. Without it, the controller makes one up.
  token = null
}
`;
