/** Defaults of the single-process testkit. */
export const TEST_DEFAULTS: string = `
test {
  # Makes errors of the likely mistakes that otherwise print a warning, such as a crash that the test did not expect.
  strict = off

  # Multiplies every maximum wait of the testkit. Raise it on slow CI machines.
  timefactor = 1.0

  # How long an expectation waits when it is given no maximum and is outside within.
  single-expect-default = 3s

  # How long expectNoMsg listens when it is given no window and is outside within.
  expect-no-message-default = 100ms

  # How long latches and barriers wait when given no maximum. Also the extra time that a within block gets to settle.
  default-timeout = 5s

  # How long an EventFilter waits for its events after its block has ended.
  filter-leeway = 3s

  # Keeps a kit's log off the console; a failure shows its end. Turn it off to see each line at once.
  capture-logs = on

  # Checks that every local message could cross the network.
  serialize-messages = off
}
`;
