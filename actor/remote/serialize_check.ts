import { errorMessage } from "../errors.ts";
import { messageKind } from "../messaging/messages.ts";
import type { SystemCore } from "../system/system_core.ts";
import { copyMessage } from "./codec/codec.ts";
import type { CodecOptions } from "./codec/options.ts";
import { readMessageLimits } from "./settings.ts";

/** Makes `tell` throw for a message that could not cross the network. The recipient still gets the original. */
export function checkSerialization(core: SystemCore): void {
  const options: CodecOptions = {
    ...readMessageLimits(core.config),
    refs: { textOf: () => "", resolve: () => core.deadLetters.ref },
    strict: core.strict,
    passesLocalOnly: true,
  };
  core.addTap({
    sent(recipient, message) {
      try {
        copyMessage(message, options);
      } catch (error) {
        throw new TypeError(
          `Cannot send this ${messageKind(message)} to ${recipient.path} while test.serialize-messages is on: ` +
            errorMessage(error),
        );
      }
    },
  });
}
