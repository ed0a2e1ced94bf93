import * as z from "zod";
import { LINKS } from "../families/family.js";
import { FAMILIES, type FamilyName } from "../families/registry.js";

/** How the model is fitted. */
export const fitOptions = z.object({
  family: z
    .enum(Object.keys(FAMILIES) as FamilyName[])
    .optional()
    .describe("the law of the response (default: gaussian)"),
  link: z.enum(LINKS).optional().describe("the link function (default: the family's, as in R)"),
  method: z
    .enum(["reml", "ml", "gee"])
    .optional()
    .describe("how the model is fitted (default: reml if Gaussian, else gee with --correlation, else ml)"),
  loss: z.enum(["huber", "lad"]).optional().describe("fit robustly, by M-estimation"),
  knots: z.int().min(0).max(200).optional().describe("interior knots of bs() (default: by BIC) or s()"),
  lambda: z.number().gt(0).optional().describe("the penalty of s() (default: by REML)"),
  quadrature: z
    .int()
    .min(1)
    .max(100)
    .optional()
    .describe("nodes for each random effect of a generalised mixed model; 1 is Laplace (default: 15 for one effect)"),
  correlation: z
    .enum(["independence", "exchangeable", "ar1", "unstructured"])
    .optional()
    .describe("correlation of the errors in a cluster (default: independence)"),
});

export type FitOptions = z.infer<typeof fitOptions>;
