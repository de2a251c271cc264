// deno-lint-ignore-file no-import-prefix
export { default } from "npm:pino@^10.4.0";
