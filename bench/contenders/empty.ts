// The least that a process can run, for timing a bare start.
