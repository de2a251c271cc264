export { default } from "npm:pino@^10.4.0";
