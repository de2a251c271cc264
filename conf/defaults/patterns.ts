/** Defaults of the patterns section. */
export const PATTERNS_DEFAULTS: string = ``;
