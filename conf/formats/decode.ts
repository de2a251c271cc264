import { decodeWindows1252 } from "./code_pages.ts";

/** A NUL, or an escape sequence with which ISO 2022 switches to Japanese, Korean or Chinese in seven bits. */
// deno-lint-ignore no-control-regex
const NOT_TEXT = /\0|\x1b\$[@AB()]/;

/**
 * Decodes a file as UTF-8, UTF-16 or Windows-1252, with `\n` line ends.
 * If it is none of them, throws what `refuse` makes of the first line that shows it.
 */
export function decodeText(bytes: Uint8Array, refuse: (line: number) => Error): string {
  const encoding = markedEncoding(bytes);
  let text: string, fault: number;
  try {
    text = new TextDecoder(encoding ?? "utf-8", { fatal: true }).decode(bytes);
    fault = text.search(NOT_TEXT);
  } catch {
    text = new TextDecoder(encoding ?? "utf-8").decode(bytes);
    fault = text.indexOf("\ufffd");
    // A file that also has valid UTF-8 letters is damaged UTF-8. As Windows-1252, each of those would be garbled.
    if (encoding === undefined && !/[^ -~\s\ufffd]/.test(text)) ({ text, fault } = decodeWindows1252(bytes));
  }
  if (fault >= 0) throw refuse(text.slice(0, fault).split("\n").length);
  return text.replace(/\r\n?/g, "\n");
}

function markedEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
}
