// deno-lint-ignore-file no-import-prefix
export * from "npm:@nats-io/jwt@0.0.11";
