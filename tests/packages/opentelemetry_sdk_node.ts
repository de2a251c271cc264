// deno-lint-ignore-file no-import-prefix
export * from "npm:@opentelemetry/sdk-node@^0.302.0";
