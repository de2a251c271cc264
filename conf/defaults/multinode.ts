/** Defaults of the multinode section. */
export const MULTINODE_DEFAULTS: string = ``;
