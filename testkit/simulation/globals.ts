// While a simulation is open, the globals that give time and randomness are wrapped. A wrapper acts only on calls from
// the user's code in that simulation: it warns, or under `test.globals = simulated` it answers from the simulation.
import { running } from "../trace/running_actor.ts";
import type { GlobalsMode } from "./settings.ts";
import { Flow } from "./simulated_process.ts";
import { clearSimulatedTimer, type SimulatedGlobals } from "./simulated_globals.ts";
import { userCaller } from "./user_code.ts";

// deno-lint-ignore no-explicit-any
type Method = (...args: any[]) => any;

interface Wrapped {
  readonly owner: object | undefined;
  readonly key: string;
  /** How a warning names it, and what to use in its place. Without this there is no warning. */
  readonly warning?: readonly [name: string, remedy: string];
  readonly simulate: (globals: SimulatedGlobals, ...args: never[]) => unknown;
}

const NOW = "system.scheduler.now()";

/** A function, because fake timers may have replaced `Date` or `performance` since the last time. */
function methods(): Wrapped[] {
  const { crypto } = globalThis;
  return [
    { owner: Math, key: "random", warning: ["Math.random", "system.random()"], simulate: (it) => it.random() },
    { owner: Date, key: "now", warning: ["Date.now", NOW], simulate: (it) => it.now() },
    { owner: performance, key: "now", simulate: (it) => it.elapsed() },
    {
      owner: crypto,
      key: "randomUUID",
      warning: ["crypto.randomUUID", "system.random()"],
      simulate: (it) => it.uuid(),
    },
    { owner: crypto, key: "getRandomValues", simulate: (it, array: ArrayBufferView) => it.fill(array) },
    ...["setTimeout", "setInterval"].map((key): Wrapped => ({
      owner: globalThis,
      key,
      warning: [key, "system.scheduler"],
      simulate: (it, task: Method, delay: unknown, ...args) => it.startTimer(task, delay, args, key === "setInterval"),
    })),
  ];
}

/** Plain kits with simulated globals. The code of a test runs in no flow, so it gets those of the latest. */
const openKits: SimulatedGlobals[] = [];
let users = 0;
let restorers: (() => void)[] = [];

/** Wraps the globals until the returned function is called. Calls may overlap. */
export function wrapGlobals(mode: GlobalsMode, kit?: SimulatedGlobals): () => void {
  if (mode === "unchecked") return () => {};
  if (users++ === 0) install();
  if (kit !== undefined && mode === "simulated") openKits.push(kit);
  let isOpen = true;
  return () => {
    if (!isOpen) return;
    isOpen = false;
    if (openKits.includes(kit!)) openKits.splice(openKits.indexOf(kit!), 1);
    if (--users === 0) { for (const restore of restorers.reverse()) restore(); }
  };
}

/** The simulation that should answer the call of `trap` that is under way. Warns if the host answers it instead. */
function simulationFor(trap: Method, warning: Wrapped["warning"]): SimulatedGlobals | undefined {
  const flow = running.getStore(), globals = flow instanceof Flow ? flow.process.globals : openKits.at(-1);
  if (globals === undefined || !(globals.isSimulated || (warning !== undefined && globals.wouldWarn(warning[0])))) {
    return undefined;
  }
  const caller = userCaller(trap);
  if (caller === undefined) return undefined;
  if (globals.isSimulated) return globals;
  globals.warn(...warning!, caller);
}

function install(): void {
  restorers = [];
  for (const { owner, key, warning, simulate } of methods()) {
    wrap(owner, key, {
      apply: function trap(original, self, args): unknown {
        const globals = simulationFor(trap, warning);
        return globals === undefined ? Reflect.apply(original, self, args) : simulate(globals, ...args as never[]);
      },
    });
  }
  for (const key of ["clearTimeout", "clearInterval"]) {
    wrap(globalThis, key, {
      apply: (original, self, args) => clearSimulatedTimer(args[0]) ? undefined : Reflect.apply(original, self, args),
    });
  }
  wrapDate();
}

/** The real clock looks through the wrapper with this key, as it takes any other `Date` for fake timers. */
const WRAPPED = Symbol.for("troupe.wrapped");

function wrapDate(): void {
  const original = Date;
  wrap(globalThis, "Date", {
    get: (target, key) => key === WRAPPED ? target : Reflect.get(target, key),
    apply: function trap(target): unknown {
      const globals = simulationFor(trap, ["Date()", NOW]);
      return globals === undefined ? target() : new original(globals.now()).toString();
    },
    construct: function trap(target, args, newTarget): object {
      const globals = args.length === 0 ? simulationFor(trap, ["new Date()", NOW]) : undefined;
      return Reflect.construct(target, globals === undefined ? args : [globals.now()], newTarget);
    },
  });
  // Libraries recognise a date by `value.constructor === Date`.
  if (original.prototype.constructor === original) replace(original.prototype, "constructor", Date);
}

function wrap(owner: object | undefined, key: string, handler: ProxyHandler<Method>): void {
  const original: unknown = owner && Reflect.get(owner, key);
  if (typeof original === "function") replace(owner!, key, new Proxy(original as Method, handler));
}

/** If something else, such as fake timers, replaces the value again, that is left in place. */
function replace(owner: object, key: string, value: unknown): void {
  const before = Object.getOwnPropertyDescriptor(owner, key);
  Reflect.defineProperty(owner, key, { value, writable: true, configurable: true, enumerable: before?.enumerable });
  restorers.push(() => {
    if (Reflect.get(owner, key) !== value) return;
    if (before === undefined) Reflect.deleteProperty(owner, key);
    else Reflect.defineProperty(owner, key, before);
  });
}
