import { fold, type Dataset } from "../../dataset/dataset.js";
import { distinctValues } from "../../dataset/levels.js";
import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { definePass } from "../../dataset/pass.js";
import { UndueError } from "../../errors.js";
import { beyondLimit, LIMITS } from "../../limits.js";
import { variableColumn } from "../../terms/plan.js";

/** The gaps between neighbouring rows of a series. */
export interface Gaps {
  count: number;
  logs: number;
  areWhole: boolean;
  anyOdd: boolean;
}

function repeatedTime({ loaded, firstRow }: ClusterBatch, row: number): UndueError {
  const { plan, cluster } = loaded.design;
  const [first, second] = loaded.rowNumbers.subarray(firstRow + row - 1);
  const column = plan.variables[plan.time ?? 0].label;
  const group = `${plan.groupings[cluster ?? 0].name} ${JSON.stringify(loaded.label(cluster ?? 0, firstRow + row))}`;
  return new UndueError(
    "BAD_VALUE",
    `rows ${first} and ${second} of ${group} have the same ${column}, which this correlation does not allow. Remove or average the repeat, or use a random effect or exchangeable errors.`,
    { row: second, column },
  );
}

export const gapsPass = definePass<null, Gaps>(
  "gaps",
  (_, { effects }) => ({
    empty: () => ({ count: 0, logs: 0, areWhole: true, anyOdd: false }),
    add(state, batch) {
      const { time, depth } = batch;
      for (let row = 1; time && row < batch.rows; row++) {
        if (depth[row] < Math.max(1, effects.length)) continue;
        const gap = time[row] - time[row - 1];
        if (gap === 0) throw repeatedTime(batch, row);
        state.count++;
        state.logs += Math.log(gap);
        state.areWhole &&= Number.isInteger(gap);
        state.anyOdd ||= gap % 2 === 1;
      }
    },
  }),
  (a, b) => ({
    count: a.count + b.count,
    logs: a.logs + b.logs,
    areWhole: a.areWhole && b.areWhole,
    anyOdd: a.anyOdd || b.anyOdd,
  }),
);

/** Checks that every series has distinct times. */
export function findGaps(data: Dataset, correlation: string): Promise<Gaps> {
  if (data.design.plan.time === undefined)
    throw new UndueError(
      "BAD_OPTION",
      `--correlation ${correlation} needs --time, the column that orders a cluster's rows.`,
    );
  return fold(data, gapsPass, null);
}

export function distinctTimes({ design: { plan, levels }, pieces, runtime }: Dataset): number[] {
  const times = distinctValues(runtime.store, pieces, variableColumn(plan, plan.time ?? 0), LIMITS.unstructuredTimes);
  if (!times)
    throw beyondLimit(
      "unstructured errors have too many distinct times",
      LIMITS.unstructuredTimes,
      "Use ar1 or random slopes, or number the visits.",
    );
  const words = levels[plan.time ?? 0];
  return words ? times.map((time) => words.values.indexOf(time)) : (times as number[]);
}
