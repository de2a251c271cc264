import untypedNact from "nact";
import { heapGrowth, serve, timed, type Workloads } from "./serve.ts";

type Ref = object;
type Handler<S, M> = (state: S, message: M, context: { sender: Ref; self: Ref }) => S;

/** The part of nact that is used here. Its own declarations leave out the sender. */
const { dispatch, query, spawn, start, stop } = untypedNact as unknown as {
  start(): Ref;
  stop(ref: Ref): void;
  spawn<S, M>(
    parent: Ref,
    handler: Handler<S, M>,
    name?: string,
    options?: { initialState?: S; afterStop?(): void },
  ): Ref;
  dispatch(ref: Ref, message: unknown, sender?: Ref): void;
  query(ref: Ref, message: unknown, timeout: number): Promise<number>;
};

const PATIENT = 300_000;
const echo: Handler<void, number> = (_, message, { sender }) => dispatch(sender, message);

const workloads: Workloads<Ref> = {
  tell: (system, size) =>
    timed(() => {
      const count: Handler<number, number | "total"> = (total, message, { sender }) => {
        if (message !== "total") return total + message;
        dispatch(sender, total);
        return total;
      };
      const tally = spawn(system, count, "tally", { initialState: 0 });
      for (let i = 0; i < size; i++) dispatch(tally, 1);
      return query(tally, "total", PATIENT);
    }),
  pingpong: (system, size) =>
    timed(() =>
      new Promise((finish) => {
        const play: Handler<void, number> = (_, count, { sender, self }) =>
          count === size ? finish(count) : dispatch(sender, count + 1, self);
        dispatch(spawn(system, play, "ping"), 1, spawn(system, play, "pong"));
      })
    ),
  ask: (system, size) =>
    timed(async () => {
      const ref = spawn(system, echo, "echo");
      let total = 0;
      for (let i = 0; i < size; i++) total += await query(ref, 1, 5000);
      return total;
    }),
  spawn: (system, size) =>
    timed(() =>
      new Promise((finish) => {
        let stopped = 0;
        const options = { afterStop: () => ++stopped === size && finish(stopped) };
        const once: Handler<void, string> = (_, __, { self }) => stop(self);
        for (let i = 0; i < size; i++) dispatch(spawn(system, once, `a${i}`, options), "work");
      })
    ),
  idle: (system, size) =>
    heapGrowth(() => {
      const refs = Array.from({ length: size }, (_, i) => spawn(system, echo, `a${i}`));
      return Promise.resolve(() => new Set(refs).size);
    }),
};

await serve(workloads, start, stop);
