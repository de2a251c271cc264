/** Defaults of the DatabasePool extension. */
export const DATABASE_DEFAULTS: string = `
database {
  # "sqlite::memory:", "sqlite:path" or "postgres://user:password@host:port/database".
  uri = "sqlite::memory:"

  # The most connections that are leased at one time.
  pool-size = 4

  # How long a caller waits for a connection, and on SQLite for its turn.
  acquire-timeout = 5s

  # How long PostgreSQL has to accept a new connection. This is always real time.
  connect-timeout = 5s

  # How long termination waits for leases to be returned. Keep it below actor.termination-timeout.
  drain-timeout = 5s

  # Whether a PostgreSQL connection forgets its role, settings, locks and temporary tables when its lease ends.
  reset-on-release = on
}
`;
