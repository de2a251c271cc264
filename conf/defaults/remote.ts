/** Defaults of the remote section. */
export const REMOTE_DEFAULTS: string = ``;
