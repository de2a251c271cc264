import { BLOCKS, isTypeScript, needsJsr, testBlocks } from "../support/doc_blocks.ts";

testBlocks("the docs' examples that use the standard library", BLOCKS.filter(isTypeScript).filter(needsJsr));
