import type { Design } from "./design.js";
import { effectCount } from "./effects.js";
import type { ColumnWriter, Placement } from "./expansion.js";

/**
 * A condensed frame keeps each innermost group as the triangle R of the QR decomposition of its [X Z y]·√w, which has
 * the same cross-products and so gives a linear mixed model the same results. After the labels come the rows, the
 * weights and the log weights that each of its rows stands for, and then those columns, neither centred nor scaled.
 */
export const TALLIES = 3;

export const condensedWidth = ({ fixed, effects, plan }: Design): number =>
  fixed.names.length + effectCount(effects) + plan.responses.length;

/** Writes condensed columns as a model matrix. The column of ones, which centring needs, has been rotated too. */
export const condensedWriter = (columns: Float64Array[], { place, centre, stride }: Placement): ColumnWriter => ({
  write: (from, to, out) =>
    place.forEach((target, j) => {
      const [values, ones, shift] = [columns[j], columns[0], centre[j]];
      if (target >= 0)
        for (let row = from, at = target; row < to; row++, at += stride) out[at] = values[row] - shift * ones[row];
    }),
});
