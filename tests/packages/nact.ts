export { default } from "npm:nact@7.6.2";
