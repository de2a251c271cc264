export * from "npm:@opentelemetry/sdk-node@^0.302.0";
