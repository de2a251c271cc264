/** Defaults of the remote section. */
export const REMOTE_DEFAULTS: string = `
remote {
  # How this system reaches others: off, tcp or nats.
  transport = off

  # The host in this system's address. Other nodes must spell it the same way. On NATS it is only a name.
  host = "127.0.0.1"

  # The port in this system's address. 0 picks a free one. On NATS it is only a name.
  port = 0

  # The host that TCP listens on, when that is not remote.host: in a container, or behind NAT.
  bind-host = null

  # The port that TCP listens on, when that is not remote.port.
  bind-port = null

  # What all nodes share, at least 16 characters. It is needed to listen anywhere but on loopback.
  secret = null

  tls {
    # Encrypts TCP connections.
    enabled = off

    # The PEM file of this node's certificate, which must name remote.host.
    cert-file = null

    # The PEM file of the private key of this node's certificate.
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

  # How many connections from others may be open at once. Each node that sends to this one needs one.
  max-inbound-connections = 1024

  # How long connecting and the handshake may take.
  connect-timeout = 10s

  # The wait before connecting again. It doubles with each failure in a row.
  min-backoff = 100ms

  # The longest wait before connecting again.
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

    # The user to log in as.
    user = null

    # That user's password.
    password = null

    # A token, in place of a user and password.
    token = null

    # A .creds file with a JWT and its seed. It is read again at each reconnect, so it can be renewed.
    credentials-file = null

    # The seed of a user's nkey, which starts with SU.
    nkey-seed = null

    tls {
      # Refuses a server that does not offer TLS.
      enabled = off

      # The PEM file of a client certificate, for servers that ask for one.
      cert-file = null

      # The PEM file of the private key of the client certificate.
      key-file = null

      # The authority that signed the servers' certificates. Without it, the runtime's own list is used.
      ca-file = null
    }
  }
}
`;
