export * from "npm:fast-check@^5.0.1";
export { default } from "npm:fast-check@^5.0.1";
