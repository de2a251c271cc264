/** Defaults of the remote section. */
export const REMOTE_DEFAULTS: string = `
remote {
  # How this system reaches others: off, tcp or nats.
  transport = off

  # The host and port in this system's address. Others must spell them the same way. Port 0 picks a free one.
  # On NATS nothing is bound, and the two are only a name.
  host = "127.0.0.1"
  port = 0

  # Where TCP listens, when that is not the host and port above: in a container, or behind NAT.
  bind-host = null
  bind-port = null

  # What all nodes share, at least 16 characters. It is needed to listen anywhere but on loopback.
  secret = null

  tls {
    # Encrypts TCP connections.
    enabled = off

    # This node's certificate, which must name remote.host, and its key. Both are PEM files.
    cert-file = null
    key-file = null

    # The authority that signed the other nodes' certificates. Without it, the runtime's own list is used.
    ca-file = null
  }

  # The largest message, once encoded.
  max-frame-size = 4MiB

  # How deeply the values in a message may be nested.
  max-nesting = 100

  # How much may wait to be sent to one node. Messages past that become dead letters.
  outbound-buffer-size = 64MiB

  # How long connecting and the handshake may take.
  connect-timeout = 10s

  # The wait before connecting again. It doubles with each failure in a row.
  min-backoff = 100ms
  max-backoff = 2s

  # How long termination waits for the last messages to leave.
  flush-timeout = 2s

  failure-detector {
    # How often two nodes show that they are alive, while one watches an actor of the other.
    heartbeat-interval = 1s

    # How long a node may be silent before those who watch its actors get Terminated.
    acceptable-heartbeat-pause = 10s
  }

  # Lets the TestConductor inject faults.
  test-transport = off

  nats {
    # Some servers of one NATS cluster. The client learns the others from them.
    servers = ["nats://127.0.0.1:4222"]

    # Every subject starts with this. Systems reach each other only when theirs is the same.
    subject-prefix = troupe

    # Credentials: a user and password, a token, or a .creds file.
    user = null
    password = null
    token = null
    credentials-file = null

    tls {
      # Refuses a server that does not offer TLS.
      enabled = off

      # A client certificate and its key, for servers that ask for one. Both are PEM files.
      cert-file = null
      key-file = null

      # The authority that signed the servers' certificates. Without it, the runtime's own list is used.
      ca-file = null
    }
  }
}
`;
