/** Defaults of persistent actors and their journal. */
export const PERSISTENCE_DEFAULTS: string = `
persistence {
  # Where events are kept: "database" (DatabasePool), "memory" or "auto". Auto means memory in explore and simulated
  # specs, and in a kit whose database.uri is "sqlite::memory:". Everywhere else it means the database.
  journal = auto

  # How long the database has to answer the journal. A read is tried again for this long while the database is down.
  timeout = 10s
}
`;
