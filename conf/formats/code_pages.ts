// A file that is not Unicode does not name its code page. This tells Windows-1252 from the others by its content.

// Bytes 0x80 to 0x9F of Windows-1252. Node 20's TextDecoder gets them wrong.
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** Bytes that Windows-1252 lacks, or a whole word of accents, which is how Cyrillic or Greek looks when misread. */
const NEVER_WESTERN = /[\x81\x8d\x8f\x90\x9d]|[À-ÿ]{4}|(?:[‚ƒ].){3}/;

/** The code pages for Chinese, Japanese and Korean, in which most characters take two bytes. */
const MULTI_BYTE = ["gb18030", "big5", "shift_jis", "euc-jp", "euc-kr"];

const SMALL = "a-zß-öø-ÿœšž", CAPITAL = "A-ZÀ-ÖØ-Þ";

/** A run of letters and non-ASCII signs. In Big5 a character's second byte may look like punctuation. */
const WORD = /(?:(?<![A-Za-z])[¤-Æ][@[\\\]^_`{|}~]|[A-Za-z\x80-\uffff])+/g;

/** Letters in one of the usual cases: `straße`, `ÉTÉ`, `Zürich`, `caféNoir`. */
const CASED = new RegExp(
  `^(?:[${CAPITAL}ß]{3,}|[${CAPITAL}]|[Ç-Þ][a-z]|[${SMALL}]|[A-Za-z]*[${CAPITAL}ŒŠŽ]?[${SMALL}]{2}[${SMALL}A-Z]*)$`,
);

/** The accented letters that stand side by side in a Western language. */
const WESTERN_RUN =
  /^(?:.|[äöüåæø]{2,3}|[ÄÖÜ]{3}|[ÆØÅ]{3}|[äöüÄÖÜ]ß|ß[äöü]|[éêÉ]?ç[aàáâãéêóôõúû]?|Ç[ÃÕ]|[áéíóú]?ñ[áéíóú]?|[éÉ][éèâï]|ü[éí]|[áéíóúæö]ð|[þÞ][áéíóúæö]|ÄÄ|õõ)$/;

/** Signs where Western text has them: `€5`, `°C`, `l’été`, `Mon–Fri`, `¿qué`, `m²`, `Troupe®`. */
const WESTERN_SIGN =
  /^[€£¥§©°±×·¼½¾\u00a0]$|^°[CF]$|^µ[a-zFA]$|^[¿¡«](?=..[a-z])|(?<=[a-z]{2})»$|(?<=^|[a-z])[²³®ºª°]$|(?<=[A-Za-z])’(?=[a-zé])|(?<=[A-Za-z]{2})[–—\u00a0](?=[A-Za-z]{2})|^\u00a0+(?=[A-Za-z€]|$)/g;

/** Decodes `bytes` as Windows-1252. `fault` is the index of the first sign of another code page, or -1. */
export function decodeWindows1252(bytes: Uint8Array): { text: string; fault: number } {
  const text = new TextDecoder("latin1").decode(bytes)
    .replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252[char.charCodeAt(0) - 0x80]);
  const fault = text.search(NEVER_WESTERN);
  // Most Western files are invalid in every multi-byte code page. Only the rest need their words judged.
  if (fault >= 0 || !MULTI_BYTE.some((codePage) => isValidIn(codePage, bytes))) return { text, fault };
  for (const { 0: word, index } of text.matchAll(WORD)) if (!looksWestern(word)) return { text, fault: index };
  return { text, fault };
}

function isValidIn(codePage: string, bytes: Uint8Array): boolean {
  try {
    new TextDecoder(codePage, { fatal: true }).decode(bytes);
    return true;
  } catch (error) {
    // A runtime that lacks the code page cannot rule it out.
    return error instanceof RangeError;
  }
}

function looksWestern(word: string): boolean {
  return word.split(WESTERN_SIGN).every((part) => {
    const runs = part.match(/[^A-Za-z]+/g);
    return runs === null || (part.length < 100 && CASED.test(part) && runs.every((run) => WESTERN_RUN.test(run)));
  });
}
