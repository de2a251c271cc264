/** Defaults of the database section. */
export const DATABASE_DEFAULTS: string = ``;
