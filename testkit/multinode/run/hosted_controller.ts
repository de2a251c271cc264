import type { Clock } from "../../../actor/runtime/clock.ts";
import { deferred } from "../../../actor/scheduling/deadlines.ts";
import { type Admission, Controller } from "../../../extensions/test_conductor/controller.ts";
import type { Command } from "../../../extensions/test_conductor/protocol.ts";
import type { RunSettings } from "../settings.ts";
import type { ControllerRequest, StartedNode } from "./protocol.ts";

/** The conductor's controller when it runs inside the test, where no fault reaches it. */
export class HostedController {
  readonly #controller: Controller;
  readonly #joined = new Map<string, { admission: Admission; close(): void }>();

  /** The nodes must join from now on. `onBarrier` is told of each barrier that opens. */
  constructor(
    { conductor, roles, participants, finishTimeout }: RunSettings,
    clock: Clock,
    onBarrier?: (name: string) => void,
  ) {
    const run = { name: "", token: "", firstRole: roles[0], roles, participants, finishTimeout };
    this.#controller = new Controller(clock, conductor, run);
    if (onBarrier !== undefined) this.#controller.barriers.onOpen = onBarrier;
    this.#controller.startJoinTimeout();
  }

  /** Answers a request of `node`, which plays `role`. */
  serve(role: string, node: StartedNode, request: ControllerRequest): unknown {
    if (request.op === "conductor") return this.#joined.get(role)!.admission.serve(request.request);
    if (request.op === "leave") return this.#joined.get(role)?.close();
    const closed = deferred(), close = (): void => closed.resolve();
    const admission = this.#controller.admit(role, request.address, {
      whenClosed: closed.promise,
      request: <T>(command: Command) => node.command({ op: "conductor", command }) as Promise<T>,
      close,
    });
    node.ended.then(close);
    this.#joined.set(role, { admission, close });
    return admission.links;
  }

  expectRestart(role: string): void {
    this.#controller.expectRestart(role);
  }
}
