/** Defaults of virtual time, exploration and failure reports. */
export const SIMULATION_DEFAULTS: string = `
test {
  # A kit's clock: real; virtual, which jumps to the next timer when nothing can run; or manual,
  # which only kit.clock.advance moves.
  time = real

  # How many schedules explore tries when the call gives no number.
  runs = 100

  # The seed of an exploration's first run; each further run adds one. With "random", every
  # exploration tries other schedules.
  first-seed = 1

  # The seed or the schedule from a failure report. When it is set, an exploration replays that one run.
  seed = null

  # How many more runs an exploration may use to find a simpler form of a failure. 0 turns shrinking off.
  shrink-runs = 500

  # Real time. The longest that shrinking may take.
  shrink-timeout = 30s

  # What Math.random, Date, crypto.randomUUID and setTimeout do when your code calls them in simulated
  # time: real, with a warning; simulated, following the seed and the clock; or unchecked, which is real
  # with no warning.
  globals = real

  # Real time. How often a long exploration prints how far it has come.
  progress-interval = 2s

  # How many messages, lifecycle hooks and timers one simulated test or run may take before it
  # fails as a livelock.
  step-budget = 1000000

  # Real time. The longest that a test waits for a manual clock that stands still, and
  # that an explored run waits when nothing can run and no timer is set.
  stall-timeout = 3s

  # Real time. The longest that a simulated clock waits for a held promise or a database query.
  hold-timeout = 30s

  # The folder where a failed test leaves an HTML sequence diagram. Empty for none.
  report-dir = ""

  # How many of the latest events a trace keeps.
  trace-size = 2000
}
`;
