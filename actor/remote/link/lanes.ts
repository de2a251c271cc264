import { type Segment, SendQueue } from "./send_queue.ts";

/** The two queues for one peer. Order holds within each, and `control` goes first. */
export class Lanes {
  /** The toolkit's own traffic. */
  readonly control: SendQueue = new SendQueue("control");
  /** Users' messages, and the frames of death watch, which must stay behind them. */
  readonly ordinary: SendQueue = new SendQueue("ordinary");

  get bytes(): number {
    return this.control.bytes + this.ordinary.bytes;
  }

  get hasMessages(): boolean {
    return this.control.hasMessages || this.ordinary.hasMessages;
  }

  /** The segment to write next. Control traffic needs no room in the window. */
  peek(hasRoom: boolean): Segment | undefined {
    return this.control.peek() ?? (hasRoom ? this.ordinary.peek() : undefined);
  }

  /** Removes the segment that `peek` gave. */
  remove({ isControl }: Segment): void {
    (isControl ? this.control : this.ordinary).shift();
  }

  /** Puts segments back at the front of their lanes. */
  restore(segments: Segment[]): void {
    this.control.restore(segments.filter(({ isControl }) => isControl));
    this.ordinary.restore(segments.filter(({ isControl }) => !isControl));
  }

  /** Removes and returns all that waits. */
  clear(): Segment[] {
    return [...this.control.clear(), ...this.ordinary.clear()];
  }
}
