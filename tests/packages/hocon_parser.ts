export { default } from "npm:hocon-parser@1.0.1";
