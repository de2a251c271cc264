// The main program of a node's process. It runs the spec's own file, in which `Deno.test` does nothing under `deno run`.
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import { mayReadEnv } from "../../../conf/host.ts";
import { RunningNode } from "../node/running_node.ts";
import type { Definition } from "../options.ts";
import { failureEvent } from "../run/node_events.ts";
import { ParentLink } from "./parent_link.ts";
import { ProcessEnvironment } from "./process_environment.ts";
import { NODE_ARGUMENT } from "./wire.ts";

/**
 * If a test started this process as a node, gives it the test's arguments and variables, and returns the function
 * that takes the file's specs. The assigned one runs once the whole file has been evaluated.
 */
export function becomeNode(): ((definition: Definition) => void) | undefined {
  if (typeof Deno === "undefined" || Deno.args[0] !== NODE_ARGUMENT) return undefined;
  const parent = new ParentLink(), { args, env, assignment, occurrence } = parent.launch;
  Deno.args.splice(0, Infinity, ...args);
  for (const [name, value] of Object.entries(env)) if (mayReadEnv(name)) Deno.env.set(name, value);

  let node: RunningNode | undefined;
  parent.channel.serve = (command) => node?.obey(command);
  addEventListener("load", async () => {
    if (node === undefined) {
      const why =
        "its file did not define it again; a spec's name must be the same in every process, and import.meta " +
        "must be that of a file which defines the spec when it is run";
      parent.report(failureEvent(new Error(`Cannot find the spec "${assignment.spec}": ${why}`)));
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
    if (definition.name !== assignment.spec || definition.occurrence !== occurrence) return;
    node = new RunningNode(
      definition,
      assignment,
      new ProcessEnvironment(definition, parent, (error) => node!.fail(error)),
    );
  };
}
