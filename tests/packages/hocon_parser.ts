// deno-lint-ignore-file no-import-prefix
export { default } from "npm:hocon-parser@1.0.1";
