import * as z from "zod";
import { FORMAT_NAMES } from "./formats.js";
import { readOptions } from "./read-options.js";

/** How an input is read. */
export const sourceOptions = z.object({
  format: z
    .enum(FORMAT_NAMES)
    .optional()
    .describe("the input's format (default: by its first bytes, then its extension)"),
  ...readOptions.shape,
});

export type SourceOptions = z.infer<typeof sourceOptions>;
