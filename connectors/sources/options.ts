import * as z from "zod";
import { fileOptions } from "./file-options.js";

/** How an input is read. */
export const sourceOptions = fileOptions.extend({
  table: z.string().min(1).optional().describe("the table or view to read from a database"),
  query: z.string().min(1).optional().describe("the query to read from a database"),
});

export type SourceOptions = z.infer<typeof sourceOptions>;
