export { type MessageClassOptions, registerMessageClass } from "./codec/message_classes.ts";
