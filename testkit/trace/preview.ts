import { ActorRef } from "../../actor/actor_ref.ts";
import { StopMessage } from "../../actor/messaging/messages.ts";
import { openEnvelope } from "../../actor/messaging/toolkit_traffic.ts";

const LONGEST_PREVIEW = 200;
const LONGEST_LABEL = 24;
const TAGS = ["type", "kind", "op"];
const DEEPEST_LEVEL = 4;

/** `text`, cut to `most` characters. It is copied, because a slice would keep the whole text in memory. */
export function clip(text: string, most: number): string {
  return text.length <= most ? text : [...text.slice(0, most - 1), "…"].join("");
}

/**
 * A message as one short line, taken when it is sent, since it may change later. Unlike `inspect`, it stops as soon as
 * the line is full. It calls no getter and never throws.
 */
export function preview(message: unknown): string {
  try {
    return clip(write(openEnvelope(message)?.message ?? message, LONGEST_PREVIEW, 0), LONGEST_PREVIEW);
  } catch {
    return "(unreadable)";
  }
}

/** What kind of message this is: its `type`, its class, its first key or its text. Ids and counters are left out. */
export function messageLabel(message: unknown): string {
  message = openEnvelope(message)?.message ?? message;
  try {
    if (typeof message === "string") return message.slice(0, LONGEST_LABEL).replace(/\d+/g, "");
    if (typeof message !== "object" || message === null) return typeof message;
    if (Array.isArray(message)) return typeof message[0] === "string" ? messageLabel(message[0]) : "Array";
    const kind: string = Object.getPrototypeOf(message)?.constructor?.name ?? "Object";
    if (kind !== "Object") return kind;
    const fields = Object.getOwnPropertyDescriptors(message) as PropertyDescriptorMap;
    const tag = TAGS.map((key) => fields[key]?.value).find((value) => typeof value === "string");
    return messageLabel(tag ?? Object.keys(fields)[0] ?? kind);
  } catch {
    return "unreadable";
  }
}

function write(value: unknown, room: number, level: number): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, Math.max(room, 0)));
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return `[function ${value.name}]`;
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof ActorRef) return `@${value.path.name}`;
  if (value instanceof StopMessage) return String(value);
  if (value instanceof Date) return value.toJSON() ?? "Invalid Date";
  if (value instanceof Error) return `${value.name}: ${write(value.message, room, level)}`;
  const kind: string = Object.getPrototypeOf(value)?.constructor?.name ?? "Object";
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return `${kind}(${value.byteLength} bytes)`;
  if (level === DEEPEST_LEVEL) return "…";
  const inner = (item: unknown, left: number): string => write(item, left, level + 1);
  if (Array.isArray(value)) return `[${list(value, room, inner)}]`;
  if (value instanceof Set) return `Set {${list(value, room, inner)}}`;
  if (value instanceof Map) {
    return `Map {${list(value, room, ([key, item], left) => `${inner(key, left)} => ${inner(item, left)}`)}}`;
  }
  const fields = list(Object.keys(value), room, (key, left) => {
    const field = Object.getOwnPropertyDescriptor(value, key)!;
    return `${/^[\w$]+$/.test(key) ? key : inner(key, left)}: ${field.get ? "[getter]" : inner(field.value, left)}`;
  });
  return kind === "Object" ? `{${fields}}` : fields === "" ? kind : `${kind} {${fields}}`;
}

function list<T>(items: Iterable<T>, room: number, writeItem: (item: T, room: number) => string): string {
  let text = "";
  for (const item of items) {
    if (text.length >= room) return `${text}, …`;
    text += (text === "" ? "" : ", ") + writeItem(item, room - text.length);
  }
  return text;
}
