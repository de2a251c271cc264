/** Defaults of the entities section. */
export const ENTITIES_DEFAULTS: string = `
entities {
  # How long an entity may go without a message before it is stopped, or never. The option passivateAfter wins.
  passivate-after = 2 minutes

  # How many messages may wait on one node for the entities of one type, while those move or stop. Further messages
  # become dead letters.
  buffer-size = 100000

  # How long an entity that must leave its node may work through its mailbox. It is then stopped after its current
  # message, and the others become dead letters.
  stop-timeout = 5s
}
`;
