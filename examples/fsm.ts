// Gathers lines, and passes them on when there are three or when no more come: deno run -A examples/fsm.ts
import { type ActorRef, ActorSystem, Behaviors, FSM, StateTimeout } from "@troupe/troupe";

export class LineBuffer extends FSM<"empty" | "filling", string[], string> {
  constructor(target: ActorRef<string[]>) {
    super();
    this.startWith("empty", []);
    this.when("empty", (line) => line instanceof StateTimeout ? undefined : this.goto("filling").using([line]));
    this.when("filling", (line, lines) => {
      const all = line instanceof StateTimeout ? lines : [...lines, line];
      if (all !== lines && all.length < 3) return this.stay().using(all);
      target.tell(all, this.self);
      return this.goto("empty").using([]);
    }, { stateTimeout: "200ms" });
    this.onTransition((from, to) => this.log.debug(`${from} -> ${to}`));
  }
}

if (import.meta.main) {
  await using system = await ActorSystem.create("lines");
  const printer = system.actorOf(Behaviors.receive<string[]>((lines) => console.log(lines.join(" "))));
  const buffer = system.actorOf(() => new LineBuffer(printer));
  for (const line of ["one", "two", "three", "four"]) buffer.tell(line);
  await system.scheduler.sleep("500ms");
}
