import * as z from "zod";
import { UndueError } from "../../src/errors.js";
import { dataOptions, fitOptions } from "../../src/host.js";

export const responseOptions = z.object({
  response: z
    .string()
    .min(1)
    .optional()
    .describe("the column to audit; the model is then chosen from the data. An audit takes several, or by default all"),
});

export const ignoreOptions = z.object({
  ignore: z.string().min(1).optional().describe("columns to leave out of the audit, with commas between them"),
});

/** The options that give a model, or steer the choice of one. */
export const choiceOptions = z.object({
  ...responseOptions.shape,
  formula: dataOptions.shape.formula.optional().describe("the model, in place of --response"),
  cluster: dataOptions.shape.cluster.describe("the column that names the things to compare (default: chosen)"),
  time: dataOptions.shape.time,
  family: fitOptions.shape.family.describe("the kind of response (default: chosen)"),
  where: dataOptions.shape.where,
  by: dataOptions.shape.by,
});
export type ChoiceOptions = z.infer<typeof choiceOptions>;

export function refuseBoth(formula: string | undefined, response: string | undefined): void {
  if (formula !== undefined && response !== undefined)
    throw new UndueError(
      "BAD_OPTION",
      "--response and --formula were both given. Keep --response to have the model chosen, or --formula to use your own.",
    );
}
