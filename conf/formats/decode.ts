// Bytes 0x80 to 0x9F of Windows-1252. Node 20's TextDecoder gets them wrong.
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
const utf8 = new TextDecoder("utf-8", { fatal: true });

/** Decodes a file as UTF-8, UTF-16 or Windows-1252, with `\n` line ends. `undefined` if it is none of them. */
export function decodeText(bytes: Uint8Array): string | undefined {
  const text = decode(bytes);
  return text === undefined || text.includes("\0") ? undefined : text.replace(/\r\n?/g, "\n");
}

function decode(bytes: Uint8Array): string | undefined {
  const [first, second, third] = bytes;
  const wide = (first === 0xff && second === 0xfe) || second === 0
    ? "utf-16le"
    : (first === 0xfe && second === 0xff) || first === 0
    ? "utf-16be"
    : undefined;
  try {
    return (wide ? new TextDecoder(wide, { fatal: true }) : utf8).decode(bytes);
  } catch {
    if (wide || (first === 0xef && second === 0xbb && third === 0xbf)) return undefined;
    // UTF-8 with a damaged byte would turn every other accent into two wrong letters.
    if (/[^\0-\x7f\ufffd]/.test(new TextDecoder().decode(bytes))) return undefined;
    return new TextDecoder("latin1").decode(bytes).replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252[c.charCodeAt(0) - 0x80]);
  }
}
