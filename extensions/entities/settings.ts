import { parseDuration, toMillis } from "../../conf/duration.ts";
import { getInteger, getPositiveDuration, invalidValue } from "../../conf/internal.ts";
import type { Config, Duration } from "../../conf/mod.ts";
import type { Props } from "../../actor/mod.ts";
import { SupervisorStrategy } from "../../actor/supervision/supervisor_strategy.ts";

/** Options of {@linkcode defineSingleton}. */
export interface SingletonOptions {
  /** In a cluster, only members with this role run it. The others can still send to it. */
  role?: string;
  /** What to do when it fails. The default restarts it, as for any actor. */
  supervision?: SupervisorStrategy;
  /** The most messages that may wait in its mailbox, as in `actorOf`. */
  mailboxCapacity?: number;
}

/** Options of {@linkcode defineEntity}. */
export interface EntityOptions extends SingletonOptions {
  /** How long an entity may go without a message before it is stopped. The default is `entities.passivate-after`. */
  passivateAfter?: Duration | "never";
}

export const SINGLETON_OPTIONS: readonly string[] = ["role", "supervision", "mailboxCapacity"];
export const ENTITY_OPTIONS: readonly string[] = [...SINGLETON_OPTIONS, "passivateAfter"];

/** The id under which a singleton runs. */
export const SINGLETON_ID = "instance";

/** One type of entity, with its options checked. */
export interface EntityType extends SingletonOptions {
  readonly name: string;
  readonly isSingleton: boolean;
  /** In milliseconds. Undefined leaves it to config. */
  readonly passivateAfter: number | undefined;
  propsOf(id: string): Props;
}

/** The `entities` section, checked, for one type. Times are in milliseconds. */
export interface EntitySettings {
  readonly passivateAfter: number;
  readonly bufferSize: number;
  readonly stopTimeout: number;
}

/** Checks the options now, since `actorOf` would see them only at the first message. */
export function checkOptions(
  name: string,
  options: EntityOptions,
): SingletonOptions & Pick<EntityType, "passivateAfter"> {
  const refuse = (why: string): TypeError => new TypeError(`Cannot define ${name}: ${why}`);
  if (typeof options !== "object" || options === null) {
    throw refuse('its options are an object, such as { role: "shop" }');
  }
  const { role, supervision, mailboxCapacity, passivateAfter: idle } = options;
  if (role !== undefined && (typeof role !== "string" || role === "")) {
    throw refuse("role must be the name of one role");
  }
  if (supervision !== undefined && !(supervision instanceof SupervisorStrategy)) {
    throw refuse("supervision must be a OneForOneStrategy");
  }
  if (mailboxCapacity !== undefined && !(Number.isInteger(mailboxCapacity) && mailboxCapacity > 0)) {
    throw refuse("mailboxCapacity must be a whole number, 1 or more");
  }
  const passivateAfter = idle === undefined ? idle : idle === "never" ? Infinity : toMillis(idle, "passivateAfter");
  if (passivateAfter === 0) throw refuse('passivateAfter must be above 0, or "never"');
  return { role, supervision, mailboxCapacity, passivateAfter };
}

export function readEntitySettings(config: Config, type: EntityType): EntitySettings {
  const passivateAfter = readPassivateAfter(config);
  return {
    passivateAfter: type.passivateAfter ?? passivateAfter,
    bufferSize: getInteger(config, "entities.buffer-size", { min: 1 }),
    stopTimeout: getPositiveDuration(config, "entities.stop-timeout"),
  };
}

function readPassivateAfter(config: Config): number {
  const path = "entities.passivate-after", text = config.getString(path);
  const millis = /^(never|off|false)$/i.test(text) ? Infinity : parseDuration(text);
  if (millis === undefined || millis <= 0) throw invalidValue(config, path, "a positive duration such as 2m, or never");
  return millis;
}
