/** Defaults of the simulation section. */
export const SIMULATION_DEFAULTS: string = ``;
