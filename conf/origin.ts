/** Where a value was set: a place in a file or in inline text, an environment variable, or an argument. */
export interface ConfigOrigin {
  /** The absolute path of the file, if the value came from one. */
  readonly file?: string;
  /** The line, counted from 1. */
  readonly line?: number;
  /** The column, counted from 1. */
  readonly column?: number;
  /** A short description, such as `conf/application.conf:3`. */
  toString(): string;
}

/** A text that config is read from. */
export interface Source {
  readonly name: string;
  readonly file?: string;
}

export class Origin implements ConfigOrigin {
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  readonly #source: Source;
  readonly #variable?: string;

  constructor(source: Source, line?: number, column?: number, variable?: string) {
    this.file = source.file;
    this.line = line;
    this.column = column;
    this.#source = source;
    this.#variable = variable;
  }

  /** The environment variable that was substituted here, if any. */
  get variable(): string | undefined {
    return this.#variable;
  }

  /** The origin of an environment variable's value that was substituted here. */
  throughVariable(variable: string): Origin {
    return new Origin(this.#source, this.line, this.column, variable);
  }

  /** Like `toString`, with the column. */
  exact(): string {
    return this.#describe([this.line, this.column]);
  }

  toString(): string {
    return this.#describe([this.line]);
  }

  #describe(position: (number | undefined)[]): string {
    const place = [this.#source.name, ...position].filter((part) => part !== undefined).join(":");
    return this.#variable === undefined ? place : `${place} (environment variable ${this.#variable})`;
  }
}
