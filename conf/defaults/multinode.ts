/** Defaults of the multinode section. */
export const MULTINODE_DEFAULTS: string = `
multinode {
  # Where a spec's nodes run: processes (on this machine), hosts (over ssh) or simulated (in the test's process).
  mode = processes

  # How long a whole spec may take outside simulation, multiplied by test.timefactor.
  timeout = 2m

  # How many seeds multiNodeTest runs a spec with, if it is simulated or has faults.
  runs = 1

  # How many of a spec's roles take part, counted from the first. All of them by default.
  max-nodes = null

  # More flags for each node's deno run. A permission is passed on only if the test has it.
  deno-args = []

  # The machines of hosts mode, as "user@host:/path/to/deno". Only the host is required.
  hosts = []

  # The file that lists the machines, one on each line. It is read while multinode.hosts is empty.
  hosts-file = "multi-node-test.hosts"

  # The folder on each host, absolute or under the home folder, in which the project's copy gets its own folder.
  target-dir = "multi-node-test"

  # More arguments for ssh, such as ["-p", "2222"].
  ssh-args = []

  # More arguments for rsync.
  rsync-args = ["--exclude=.git"]

  # For nodes that are started by hand: which role to run here, counted from 0.
  index = null

  # For a node that is started by hand: the host in its system's address.
  host = "127.0.0.1"

  # For a node that is started by hand: the port in its system's address. 0 picks a free one.
  port = 0

  # For nodes that are started by hand: the host of the node with index 0, which runs the controller.
  server-host = "127.0.0.1"

  # For nodes that are started by hand: the controller's port.
  server-port = 4711
}
`;
