/** Defaults of the multinode section. */
export const MULTINODE_DEFAULTS: string = `
multinode {
  # Where a spec's nodes run: processes (on this machine), hosts (over ssh) or simulated (in the test's process).
  mode = processes

  # How long a whole spec may take outside simulation, multiplied by test.timefactor.
  timeout = 2m

  # How many seeds a simulated spec runs with.
  runs = 1

  # How many of a spec's roles take part, counted from the first. All of them by default.
  max-nodes = null

  # More flags for each node's deno run. A permission is passed on only if the test has it.
  deno-args = []

  # The machines of hosts mode, as "user@host:/path/to/deno". Only the host is required.
  # While the list is empty, they are read from the file, one on each line.
  hosts = []
  hosts-file = "multi-node-test.hosts"

  # The folder on each host, absolute or under the home folder, in which the project's copy gets its own folder.
  target-dir = "multi-node-test"

  # More arguments for ssh, such as ["-p", "2222"], and for rsync.
  ssh-args = []
  rsync-args = ["--exclude=.git"]

  # For nodes that are started by hand: which role to run here, counted from 0.
  index = null

  # The address of that node's system. Port 0 picks a free one.
  host = "127.0.0.1"
  port = 0

  # Where the node with index 0 runs the controller.
  server-host = "127.0.0.1"
  server-port = 4711
}
`;
