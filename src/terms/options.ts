import * as z from "zod";

const column = z.string().min(1);

/** What is read, and how it is grouped. */
export const dataOptions = z.object({
  formula: z.string().min(1).describe("the model, as in R and lme4: 'y ~ x + (1 | group)'"),
  cluster: column
    .optional()
    .describe("the independent unit (default: the outermost random-effect group, else each row)"),
  unit: column.optional().describe("what is deleted: cluster (default), row, or a column nested in the cluster"),
  where: z
    .string()
    .min(1)
    .optional()
    .describe("use only the rows that meet a condition: \"region = 'EU' AND age > 30\""),
  by: column.optional().describe("run a separate check for each value of this column"),
  weights: column.optional().describe("prior weights"),
  time: column.optional().describe("the time of each row: it orders a cluster's rows, and names the audit's periods"),
});

export type DataOptions = z.infer<typeof dataOptions>;
