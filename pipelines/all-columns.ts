import { sourceOptions } from "../connectors/sources/options.js";
import { asUndueError } from "../src/errors.js";
import { cancelled } from "../src/execution/index.js";
import { hasDot, hasPi, isArrowBatch, withoutDot, withPiColumn } from "../src/host.js";
import type { CheckInput } from "./check-input.js";
import { openTable } from "./choose/table.js";
import type { CheckSettings } from "./options.js";
import { withContext } from "./run/with-context.js";

/** Whether the formula's meaning depends on the input's columns. A stream is not copied just to look for a column pi. */
export const needsColumns = (input: CheckInput, formula: string): boolean =>
  hasDot(formula) || (hasPi(formula) && (typeof input === "string" || Array.isArray(input) || isArrowBatch(input)));

/** Lists an input's columns, and runs `work` on the same rows with a formula that names those it means. */
export async function withAllColumns<T>(
  input: CheckInput,
  settings: CheckSettings,
  signal: AbortSignal,
  work: (input: CheckInput, formula: string) => Promise<T>,
): Promise<T> {
  try {
    return await withContext(signal, async (context) => {
      const table = await openTable(input, [], sourceOptions.parse(settings), context);
      return work(table.again(), withPiColumn(withoutDot(settings.formula, table.columns), table.columns));
    });
  } catch (error) {
    throw signal.aborted ? cancelled() : asUndueError(error);
  }
}
