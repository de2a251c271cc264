export { defineEntity, defineSingleton, type Entities, type Singleton } from "./define.ts";
export type { EntityRef } from "./entity_ref.ts";
export type { EntityOptions, SingletonOptions } from "./settings.ts";
