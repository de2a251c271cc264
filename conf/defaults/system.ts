/** Defaults of the actor system and of extension loading. */
export const SYSTEM_DEFAULTS: string = `
# Extensions that libraries bring. Add to it with +=, so that other libraries' entries stay.
library-extensions = []

# The application's extensions, started after the libraries'. An entry is a built-in name, a name
# from the libraries option, or "module#export", relative to the file that lists it.
extensions = []

# The least severe level that is logged: DEBUG, INFO, WARNING, ERROR or OFF.
loglevel = INFO

# How log events are printed: text, or json for one object on each line.
log-format = text

# How many dead letters and unhandled messages are logged before the system goes quiet about them.
# Every one is still published on the event stream.
log-dead-letters = 10

actor {
  # How long ask, resolveOne and gracefulStop wait when the call gives no timeout.
  ask-timeout = 5s

  # How long each step of terminate() may take: a beforeTermination task, the drain, stopping the
  # actors, and the disposal of an extension.
  termination-timeout = 10s

  # Runs each handler in the async context of the code that sent its message, so that the values of
  # an AsyncLocalStorage, such as a request id, follow the message.
  propagate-context = off

  # Makes SIGTERM and SIGINT drain and terminate the system. A second signal exits at once.
  terminate-on-signals = off

  # Whether the Telemetry extension starts a trace for a message that was sent outside any. When it is
  # off, only messages that belong to a trace, such as an HTTP request's, get spans.
  telemetry.start-traces = on

  # How many messages one actor handles before the next actor gets a turn.
  throughput = 64
}

settings {
  # The section that the Settings extension exposes as its values.
  path = app

  # Keys, relative to that section, without which the system does not start.
  required = []
}
`;
