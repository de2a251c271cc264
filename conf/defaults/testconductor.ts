/** Defaults of the testconductor section. */
export const TESTCONDUCTOR_DEFAULTS: string = `
testconductor {
  # How long a node waits at a barrier when it gives no maximum, multiplied by test.timefactor.
  barrier-timeout = 30s

  # How long the controller or a node may take to answer, multiplied by test.timefactor.
  query-timeout = 5s

  # How long the controller waits for its participants to join, multiplied by test.timefactor.
  connect-timeout = 20s

  # How often a client tries again to reach the controller.
  client-reconnects = 30

  # How long a client waits before it tries again to reach the controller.
  reconnect-backoff = 1s

  # The secret that the controller and its clients prove to each other, at least 16 characters. Without it, the controller makes one up.
  token = null
}
`;
