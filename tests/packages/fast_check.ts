// deno-lint-ignore-file no-import-prefix
export * from "npm:fast-check@^5.0.1";
export { default } from "npm:fast-check@^5.0.1";
