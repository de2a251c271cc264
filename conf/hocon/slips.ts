// Typing slips that valid syntax would turn into a wrong value, and what to tell the user about each.

export const WINDOWS_PATH_ADVICE =
  'In a Windows path, use forward slashes or double each backslash, inside double quotes: "C:/temp" or "C:\\\\temp"';
export const CURLY_QUOTE_ADVICE =
  'Replace curly quotes with straight ones ("), or put straight ones around them if they are part of the text';
export const DECIMAL_COMMA_ADVICE =
  "Write a decimal point in place of a decimal comma (1.5), and no thousands separator";
export const SINGLE_BACKSLASH = `found a single backslash, which starts an escape. ${WINDOWS_PATH_ADVICE}`;
export const DECIMAL_COMMA = `expected one number, found a comma between its digits. ${DECIMAL_COMMA_ADVICE}`;

const PATH_START = String.raw`^(?:[A-Za-z]:|\.\.?|~|%\w+%|\\\\[\w.$-]+)(?:\\\\[^\\]*)*`;
const PATH_WITH_ESCAPE = new RegExp(
  String.raw`${PATH_START}\\(?:[bfnrt][a-z\d_.\\-]|(?!u[\da-fA-F]{4})[^\\bfnrt"/\s])`,
);

/** Whether the text between quotes, escapes not yet read, is a path such as `C:\temp`, whose `\t` is no tab. */
export function isWindowsPath(raw: string): boolean {
  return PATH_WITH_ESCAPE.test(raw.slice(0, 300));
}

/** Whether `index` follows a comma between two digits, as in `1,5`. */
export function followsDecimalComma(text: string, index: number): boolean {
  return index >= 2 && /^\d,\d/.test(text.slice(index - 2, index + 1));
}

/** The index of a curly quote in unquoted text, or -1. An apostrophe inside a word is none. */
export function findCurlyQuote(unquoted: string): number {
  return unquoted.search(/[“”„‟]|^[‘’‚«»]/);
}
