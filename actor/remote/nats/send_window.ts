/** How much may be under way on one connection. It keeps a slow reader far below the server's `max_pending`. */
export const WINDOW = 1024 * 1024;

/** What a packet takes of the window. The constant is for the subjects and the header around it. */
export function costOf(chunk: Uint8Array): number {
  return chunk.length + 256;
}

/** The chunks of one stream that the other end has not confirmed, numbered from 0. */
export class SendWindow {
  /** The bytes of all chunks that are held. */
  bytes = 0;
  #chunks: Uint8Array[] = [];
  /** The sequence number of `#chunks[0]`. */
  #base = 0;
  #confirmed = 0;
  #next = 0;
  #underWay = 0;
  #firstUnsent = 0;

  /** The sequence number of the first chunk that has never been sent. */
  get firstUnsent(): number {
    return this.#firstUnsent;
  }

  /** The sequence number of the chunk to send next. */
  get next(): number {
    return this.#next;
  }

  get isEmpty(): boolean {
    return this.#confirmed === this.#base + this.#chunks.length;
  }

  add(chunk: Uint8Array): void {
    this.#chunks.push(chunk);
    this.bytes += chunk.length;
  }

  /** Sends as many chunks as the window has room for. */
  release(send: (sequence: number, chunk: Uint8Array) => void): void {
    while (this.#underWay < WINDOW && this.#next < this.#base + this.#chunks.length) {
      const chunk = this.#chunks[this.#next - this.#base];
      this.#underWay += costOf(chunk);
      send(this.#next++, chunk);
      this.#firstUnsent = Math.max(this.#firstUnsent, this.#next);
    }
  }

  /** Forgets the chunks before `ack`. */
  confirm(ack: number): void {
    for (; this.#confirmed < Math.min(ack, this.#next); this.#confirmed++) {
      const chunk = this.#chunks[this.#confirmed - this.#base];
      this.#underWay -= costOf(chunk);
      this.bytes -= chunk.length;
    }
    const done = this.#confirmed - this.#base;
    if (done === 0 || 2 * done < this.#chunks.length) return;
    this.#chunks = this.#chunks.slice(done);
    this.#base = this.#confirmed;
  }

  /** The bytes of the chunks from `sequence` on. */
  bytesFrom(sequence: number): number {
    return this.#chunks.slice(Math.max(sequence, this.#confirmed) - this.#base).reduce(
      (sum, { length }) => sum + length,
      0,
    );
  }

  /** Makes `release` start again from the first chunk that is not confirmed. */
  rewind(): void {
    this.#next = this.#confirmed;
    this.#underWay = 0;
  }
}
