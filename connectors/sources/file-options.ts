import { z } from "zod";

/** How files are read. */
export const fileOptions = z.object({
  format: z
    .enum(["parquet", "arrow", "csv"])
    .optional()
    .describe("the input's format (default: by its first bytes, then its extension)"),
});
