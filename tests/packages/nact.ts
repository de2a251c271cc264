// deno-lint-ignore-file no-import-prefix
export { default } from "npm:nact@7.6.2";
