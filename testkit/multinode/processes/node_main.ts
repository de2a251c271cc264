// The main program of a node's process. It runs the spec's own file, in which `Deno.test` does nothing under `deno run`.
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import { TcpTransport } from "../../../actor/remote/transport/tcp.ts";
import { deferred } from "../../../actor/scheduling/deadlines.ts";
import { mayReadEnv } from "../../../conf/host.ts";
import { createTestTime } from "../../simulation/create_test_time.ts";
import { loadNodeConfig } from "../node_config.ts";
import { failureEvent, type NodeEvent } from "../node_events.ts";
import type { Definition } from "../options.ts";
import { RunningNode } from "../running_node.ts";
import { watchParent } from "./parent_watch.ts";
import { EVENT_MARK, type Launch, NODE_ARGUMENT } from "./wire.ts";

/** Written at once, since the process may end with the next statement. */
function report(event: NodeEvent): void {
  const bytes = new TextEncoder().encode(`${EVENT_MARK}${JSON.stringify(event)}\n`);
  for (let written = 0; written < bytes.length;) written += Deno.stdout.writeSync(bytes.subarray(written));
}

function nodeFor(definition: Definition, { assignment }: Launch, controllerPort: Promise<number>): RunningNode {
  return new RunningNode(definition, assignment, {
    clock: new RealClock(),
    transport: new TcpTransport(),
    controllerPort,
    loadConfig: (...above) => loadNodeConfig(definition.options, assignment, ...above),
    timeFor: (config) => createTestTime(config, "real"),
    report,
    // A log that is not captured has been printed already.
    log: (event, config) => config.getBoolean("test.capture-logs") && console.error(event.toString()),
    die: (_, code) => code === undefined ? Deno.kill(Deno.pid, "SIGKILL") : Deno.exit(code),
  });
}

/**
 * If a test started this process as a node, gives it the test's arguments and variables, and returns the function
 * that takes the file's specs. The assigned one runs once the whole file has been evaluated.
 */
export function becomeNode(): ((definition: Definition) => void) | undefined {
  if (typeof Deno === "undefined" || Deno.args[0] !== NODE_ARGUMENT) return undefined;
  const controllerPort = deferred<number>();
  const launch: Launch = JSON.parse(watchParent((line) => controllerPort.resolve(Number(line))));
  Deno.args.splice(0, Infinity, ...launch.args);
  for (const [name, value] of Object.entries(launch.env)) if (mayReadEnv(name)) Deno.env.set(name, value);

  let node: RunningNode | undefined;
  addEventListener("load", async () => {
    if (node === undefined) {
      const why =
        "its file did not define it again; a spec's name must be the same in every process, and import.meta " +
        "must be that of a file which defines the spec when it is run";
      report(failureEvent(new Error(`Cannot find the spec "${launch.assignment.spec}": ${why}`)));
      Deno.exit(1);
    }
    for (const type of ["error", "unhandledrejection"] as const) {
      addEventListener(type, (event) => {
        event.preventDefault();
        node!.fail("reason" in event ? event.reason : event.error);
      });
    }
    await node.run();
    // A rejection that the last statements left unhandled is only reported in a later turn of the event loop.
    await new Promise<void>((resolve) => new RealClock().schedule(1, resolve));
    Deno.exit();
  });
  return (definition) => {
    const isAssigned = definition.name === launch.assignment.spec && definition.occurrence === launch.occurrence;
    if (isAssigned) node = nodeFor(definition, launch, controllerPort.promise);
  };
}
