import * as z from "zod";
import { MEASURES } from "./measures.js";

/** What is measured. */
export const diagnoseOptions = z.object({
  coefficients: z.array(z.string()).min(1).optional().describe("measure influence on these coefficients alone"),
  contrasts: z
    .union([z.array(z.array(z.number())).min(1), z.record(z.string(), z.record(z.string(), z.number()))])
    .optional()
    .describe("measure influence on these combinations: a matrix with a row each, or {name: {coefficient: weight}}"),
  measures: z
    .union([z.literal("all"), z.array(z.enum([...MEASURES, "all"]))])
    .optional()
    .describe(`optional fields: all, or any of ${MEASURES.join(", ")}`),
  bootstrap: z
    .int()
    .min(10)
    .max(1_000_000)
    .optional()
    .describe("simulate this many samples of each unit, for the four scaled distances"),
  seed: z.int().optional().describe("seeds everything that is simulated (default: 1)"),
  exact: z
    .boolean()
    .optional()
    .describe("also refit without each unit written or near a cutoff, variance parameters included"),
});

export type DiagnoseOptions = z.infer<typeof diagnoseOptions>;
