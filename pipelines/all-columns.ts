import { sourceOptions } from "../connectors/sources/options.js";
import { asUndueError } from "../src/errors.js";
import { cancelled } from "../src/execution/index.js";
import { withoutDot } from "../src/host.js";
import type { CheckInput } from "./check-input.js";
import { openTable } from "./choose/table.js";
import type { CheckSettings } from "./options.js";
import { withContext } from "./run/with-context.js";

/** Lists an input's columns, and runs `work` on the same rows with the formula's `.` written out. */
export async function withAllColumns<T>(
  input: CheckInput,
  settings: CheckSettings,
  signal: AbortSignal,
  work: (input: CheckInput, formula: string) => Promise<T>,
): Promise<T> {
  try {
    return await withContext(signal, async (context) => {
      const table = await openTable(input, [], sourceOptions.parse(settings), context);
      return work(table.again(), withoutDot(settings.formula, table.columns));
    });
  } catch (error) {
    throw signal.aborted ? cancelled() : asUndueError(error);
  }
}
