/** Defaults of the cluster section. */
export const CLUSTER_DEFAULTS: string = ``;
