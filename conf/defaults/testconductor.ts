/** Defaults of the testconductor section. */
export const TESTCONDUCTOR_DEFAULTS: string = ``;
