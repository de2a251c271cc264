import type { Endpoint } from "../transport/transport.ts";

/**
 * Any text as one token of a subject, a key or a bucket name: no dot, wildcard or space is left in it.
 * Different texts give different tokens.
 */
export function subjectToken(text: string): string {
  const escape = (unit: string): string => `_${unit.charCodeAt(0).toString(16).padStart(2, "0")}_`;
  return text.replace(/[^A-Za-z0-9-]/g, escape) || "_";
}

const TOKEN = "[A-Za-z0-9_-]+";
const PLAIN_SUBJECT = new RegExp(`^${TOKEN}(\\.${TOKEN})*$`);

/** Whether `text` is a subject without wildcards, in the characters that NATS recommends. */
export function isPlainSubject(text: string): boolean {
  return text.length <= 1024 && PLAIN_SUBJECT.test(text);
}

/** The subject under which the node at an endpoint has its own. */
export function endpointSubject(prefix: string, { host, port }: Endpoint): string {
  return `${prefix}.at.${subjectToken(host)}.${subjectToken(String(port))}`;
}
