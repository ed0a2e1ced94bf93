// What is chosen:
//
// - Cluster: Text or whole numbers that repeat. The best makes a key with a time, and its groups differ from one
//   another with no order. Of nested columns, the finer.
// - Time: A date; or a number that changes within a cluster without repeating, at regular gaps or in order; or a
//   calendar period. Of a year and an age, the one that clusters share.
// - Family: `binomial` for 0 and 1, yes and no, or two texts. `poisson` for small whole numbers that come near zero
//   and trail upwards. Otherwise `gaussian`.
// - Logarithm: Taken if the values are then nearer to normal, overall and within clusters. Values that are mostly
//   below 20 need a clear gain, since they may be logarithms already. Common zeros give `log1p(y)` or `log(y + c)`.
// - Trend: A line or the log of the time; a quadratic from 8 times and a cubic from 12, if it takes 3% of the
//   remaining variance. A freer curve could follow a bad period.
// - Cluster effects: A level for each cluster, and a slope if that takes a quarter of the variance within clusters.
//   None with fewer than 5 clusters, or for a family other than `gaussian` above 100,000 rows, where they are slow.
// - Predictors: The 8 strongest at most. Long-tailed ones are logged, and small codes become factors.
//
// What is left out, and why:
//
// - Row counters, keys, free text, constants, lists, other dates: They explain nothing.
// - Those that are more than 5% empty: A row that lacks a predictor is not audited.
// - Copies of the response: rescaled, rounded, banded, per head, or averaged by cluster: They are wrong when it is
//   wrong, and would explain the fault away.
// - One of a set that gives the response, as price and quantity give revenue: The same.
// - Those with over 100 values that explain under 1.5% of the response: They would add only findings about themselves.
// - Those that repeat other predictors, or have a category of under 5 rows: They would unsettle the fit.
//
// Duplicated rows, wild periods, wild clusters, wild rows and a negative placeholder are set aside while the model is
// chosen, and columns are compared by rank. The audit itself gets every row. A choice that is a close call on sound
// data can still tip. If a placeholder such as -1 is in many clusters, `log(y)` becomes `log(pmax(y, c))` with a small
// `c`, so that the audit reports those rows and does not stop at them.
import { UndueError, type ErrorCode } from "../../src/errors.js";
import type { Shape } from "../../src/profile/index.js";
import type { CheckInput, CheckOptions } from "../check.js";
import type { ModelChoice } from "./choice.js";
import { modelsFor } from "./models.js";
import { withSample, type Sampled } from "./sampled.js";
import { surveyTable, type Roles } from "./survey.js";

const MODEL_FAILURES: ErrorCode[] = ["NOT_IDENTIFIABLE", "PERFECT_FIT", "SEPARATION", "BAD_VALUE", "STRAY_TEXT"];

/** Whether another model might succeed where this error was met. */
export const isModelFailure = (error: unknown): boolean =>
  error instanceof UndueError && MODEL_FAILURES.includes(error.code);

type Work<T> = (input: CheckInput, choice: ModelChoice) => Promise<T>;

/** Chooses a model for a sampled table, and runs `work` with it. If the model cannot be fitted, `work` gets a plainer one. */
export async function withModelOf<T>(
  sampled: Sampled,
  how: { guessesResponse?: boolean; shape?: Shape },
  work: Work<T>,
): Promise<T> {
  const { settings, named, table } = sampled;
  const roles: Roles = {};
  for (const role of ["response", "cluster", "time", "by", "weights", "unit"] as const) {
    const isSettled = how.shape && (role === "cluster" || role === "time");
    if ((named[role]?.length ?? 0) > 1 && !isSettled)
      throw new UndueError(
        "BAD_OPTION",
        `--${role} names several columns, and this model takes one. Name one of them.`,
      );
    roles[role] = named[role]?.[0];
  }
  let failure: unknown;
  for (const choice of modelsFor(await surveyTable(sampled, roles, how), settings)) {
    try {
      return await work(table.again(), choice);
    } catch (error) {
      if (!isModelFailure(error)) throw error;
      // What is wrong with the response is wrong for every model.
      if ((error as UndueError).place.column === choice.response) throw error;
      failure ??= error;
    }
  }
  throw failure;
}

/** The same for an input. Without a response, `guessesResponse` takes the likeliest column rather than fail with a list. */
export function withChosenModel<T>(
  input: CheckInput,
  { guessesResponse, ...options }: Omit<CheckOptions, "formula"> & { response?: string; guessesResponse?: boolean },
  work: Work<T>,
): Promise<T> {
  return withSample(input, options, (sampled) => withModelOf(sampled, { guessesResponse }, work));
}
