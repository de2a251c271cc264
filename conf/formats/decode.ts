// Bytes 0x80 to 0x9F of Windows-1252. Node 20's TextDecoder gets them wrong.
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
// Bytes that Windows-1252 lacks, or whole words of accents, which is how Cyrillic or Japanese looks when read as it.
const ANOTHER_CODE_PAGE = /[\x81\x8d\x8f\x90\x9d]|[À-ÿ]{4}|(?:[‚ƒ].){3}/;

/**
 * Decodes a file as UTF-8, UTF-16 or Windows-1252, with `\n` line ends.
 * If it is none of them, throws what `refuse` makes of the first line that shows it.
 */
export function decodeText(bytes: Uint8Array, refuse: (line: number) => Error): string {
  const encoding = markedEncoding(bytes);
  let text: string, fault: number;
  try {
    text = new TextDecoder(encoding ?? "utf-8", { fatal: true }).decode(bytes);
    fault = text.indexOf("\0");
  } catch {
    text = new TextDecoder(encoding ?? "utf-8").decode(bytes);
    fault = text.indexOf("\ufffd");
    // Read as Windows-1252, UTF-8 with one damaged byte would have two wrong letters for every other accent.
    if (encoding === undefined && !/[^ -~\s\ufffd]/.test(text)) {
      text = new TextDecoder("latin1").decode(bytes).replace(
        /[\x80-\x9f]/g,
        (c) => WINDOWS_1252[c.charCodeAt(0) - 0x80],
      );
      fault = text.search(ANOTHER_CODE_PAGE);
    }
  }
  if (fault >= 0) throw refuse(text.slice(0, fault).split("\n").length);
  return text.replace(/\r\n?/g, "\n");
}

function markedEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
}
