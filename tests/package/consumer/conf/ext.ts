import { defineExtension } from "@troupe/troupe";

export const Audit = defineExtension("Audit", (system) => ({ owner: system.name }));
