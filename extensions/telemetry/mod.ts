import { type ActorSystemBase, defineExtension, type ExtensionId } from "../../actor/mod.ts";

class TelemetryExtension {
  readonly #system: ActorSystemBase;
  #disconnect: (() => void) | undefined;

  constructor(system: ActorSystemBase) {
    this.#system = system;
  }

  /** Loads `@opentelemetry/api` only now, so that a program without telemetry never does. */
  async start(): Promise<void> {
    const { connect } = await this.#system.scheduler.hold(import("./connect.ts"));
    this.#disconnect = connect(this.#system);
  }

  [Symbol.dispose](): void {
    this.#disconnect?.();
  }
}

/**
 * Reports the system's traces and metrics to the OpenTelemetry SDK that the process has registered: Deno's own, or the
 * Node SDK. Turn it on with `extensions += Telemetry`. It exports no message contents and no actor paths.
 */
export const Telemetry: ExtensionId<unknown> = defineExtension("Telemetry", (system) => new TelemetryExtension(system));
