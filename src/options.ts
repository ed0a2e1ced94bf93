import * as z from "zod";
import { quoted, suggestion, UndueError } from "./errors.js";
import { MEASURES, RANKINGS } from "./influence/measures.js";

export type { Measure, Ranking } from "./influence/measures.js";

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
  time: column.optional().describe("the time of each row, for ar1 and unstructured errors"),
});

/** How the model is fitted. */
export const fitOptions = z.object({
  family: z
    .enum(["gaussian", "binomial", "poisson", "gamma"])
    .optional()
    .describe("the law of the response (default: gaussian)"),
  link: z
    .enum(["identity", "log", "inverse", "sqrt", "logit", "probit", "cloglog", "cauchit"])
    .optional()
    .describe("the link function (default: the family's, as in R)"),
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

/** What is flagged and written. */
export const flagOptions = z.object({
  rule: z
    .enum(["fdr", "leverage-cutoff", "threshold", "top"])
    .optional()
    .describe("how units are flagged (default: fdr)"),
  alpha: z
    .number()
    .gt(0)
    .lt(1)
    .optional()
    .describe("the false discovery rate, or the level of leverage-cutoff (default: 0.05)"),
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
  all: z.boolean().optional().describe("write every unit, not only the flagged"),
});

export type DataOptions = z.infer<typeof dataOptions>;
export type FitOptions = z.infer<typeof fitOptions>;
export type DiagnoseOptions = z.infer<typeof diagnoseOptions>;
export type FlagOptions = z.infer<typeof flagOptions>;

/** The options of all the operators. Each takes its own and ignores the others', so one object can serve them all. */
export const analysisOptions = z.object({
  ...dataOptions.shape,
  ...fitOptions.shape,
  ...diagnoseOptions.shape,
  ...flagOptions.shape,
});

export const flagName = (key: string): string => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** One problem that a schema found, in words, without the option's name. */
export function describeIssue(issue: z.core.$ZodIssue): string {
  if (issue.code === "invalid_union" && issue.errors.length > 0) {
    const deepest = issue.errors.flat().reduce((a, b) => (b.path.length >= a.path.length ? b : a));
    return describeIssue(deepest);
  }
  if (issue.input === undefined && issue.code === "invalid_type") return "is required.";
  if (issue.code === "invalid_value" && typeof issue.input === "string")
    return `cannot be ${quoted(issue.input)}. ${suggestion(issue.input, issue.values.map(String))}`;
  return `is not valid: ${issue.message.replace(/^Invalid input: /, "").replace(/^./, (letter) => letter.toLowerCase())}.`;
}

/** Checks options against a schema. `known` lists the other keys that may be present. */
export function validated<Schema extends z.ZodObject>(
  schema: Schema,
  options: object,
  known: string[] = [],
): z.infer<Schema> {
  const keys = [...Object.keys(schema.shape), ...Object.keys(analysisOptions.shape), "runtime", "onSummary", ...known];
  const unknown = Object.keys(options).find((key) => !keys.includes(key));
  if (unknown !== undefined)
    throw new UndueError("BAD_OPTION", `there is no option ${quoted(unknown)}. ${suggestion(unknown, keys)}`);
  const result = schema.safeParse(options, { reportInput: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new UndueError("BAD_OPTION", `${flagName(String(issue.path[0]))} ${describeIssue(issue)}`);
}
