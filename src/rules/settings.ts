import * as z from "zod";
import { RANKINGS } from "../deletion/measures.js";
import { seriesSettings } from "../verdict/settings.js";

/** What is flagged and written, apart from the choice of rule. */
export const ruleSettings = z.object({
  alpha: z
    .number()
    .gt(0)
    .lt(1)
    .optional()
    .describe(
      "the false discovery rate, the level of leverage-cutoff, or the sensitivity of the audit (default: 0.05)",
    ),
  threshold: z.number().optional().describe("rule threshold: flag values above this (default for cook: 4 / units)"),
  top: z.int().min(1).optional().describe("rule top: flag this many (default: 10)"),
  rankBy: z.enum(RANKINGS).optional().describe("the measure for the rules threshold and top (default: cook)"),
  peel: z
    .boolean()
    .optional()
    .describe("set flagged units aside and refit until stable, then judge all against that fit"),
  set: z.array(z.array(z.coerce.string()).min(1)).optional().describe("delete these units jointly; repeatable"),
  pairs: z.int().min(2).max(200).optional().describe("find the most influential pairs among this many top units"),
  flip: z
    .string()
    .min(1)
    .optional()
    .describe("find small sets of units that change this coefficient's sign or significance"),
  ...seriesSettings.shape,
  all: z.boolean().optional().describe("write every unit, not only the flagged"),
});

export type RuleSettings = z.infer<typeof ruleSettings>;
