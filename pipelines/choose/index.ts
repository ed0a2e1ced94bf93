import { sourceOptions } from "../../connectors/sources/options.js";
import { asUndueError, UndueError, type ErrorCode } from "../../src/errors.js";
import { cancelled } from "../../src/execution/index.js";
import { dataOptions, fitOptions, validated } from "../../src/host.js";
import type { CheckInput, CheckOptions } from "../check.js";
import { withContext } from "../run/with-context.js";
import type { ModelChoice } from "./choice.js";
import { modelsFor } from "./models.js";
import { choiceOptions } from "./options.js";
import { surveyTable } from "./survey.js";
import { openTable } from "./table.js";

interface Choosing extends Omit<CheckOptions, "formula"> {
  response?: string;
  /** Without a response, take the likeliest column rather than fail with a list. */
  guessesResponse?: boolean;
}

const settingsThatMatter = choiceOptions.extend({
  ...sourceOptions.shape,
  weights: dataOptions.shape.weights,
  unit: dataOptions.shape.unit,
  link: fitOptions.shape.link,
});

const MODEL_FAILURES: ErrorCode[] = ["NOT_IDENTIFIABLE", "PERFECT_FIT", "SEPARATION", "BAD_VALUE", "STRAY_TEXT"];

/** Whether another model might succeed where this error was met. */
export const isModelFailure = (error: unknown): boolean =>
  error instanceof UndueError && MODEL_FAILURES.includes(error.code);

/**
 * Chooses a model for an input, and runs `work` with it and with the same rows. If the model cannot be fitted, `work`
 * gets a plainer one. The copy that is kept of a stream lasts until `work` ends.
 */
export async function withChosenModel<T>(
  input: CheckInput,
  options: Choosing,
  work: (input: CheckInput, choice: ModelChoice) => Promise<T>,
): Promise<T> {
  const { signal = new AbortController().signal, guessesResponse } = options;
  // The other options are for the check to judge.
  const settings = validated(settingsThatMatter, options, Object.keys(options));
  const { response, cluster, time, by, weights, unit, where } = settings;
  const roles = { response, cluster, time, by, weights, unit: unit === "row" || unit === "cluster" ? undefined : unit };
  const wanted = Object.values(roles).filter((name) => name !== undefined);
  try {
    return await withContext(signal, async (context) => {
      const table = await openTable(input, wanted, sourceOptions.parse(settings), context);
      const survey = await surveyTable(table, roles, { where, guessesResponse, signal: context.signal });
      let failure: unknown;
      for (const choice of modelsFor(survey, settings)) {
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
    });
  } catch (error) {
    throw signal.aborted ? cancelled() : asUndueError(error);
  }
}
