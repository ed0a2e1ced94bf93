import type { Column, NumberColumn } from "../data/frame.js";
import type { Design } from "../terms/design.js";
import { effectCount } from "../terms/effects.js";
import { Expansion, type ColumnWriter, type Placement } from "../terms/expansion.js";
import type { Layout } from "../terms/layout.js";
import { levelPositions } from "../terms/levels.js";
import { variableColumn } from "../terms/plan.js";

/**
 * A condensed frame keeps each innermost group as the triangle R of the QR decomposition of its [X Z y]·√w. R has the
 * same cross-products, and so gives a linear mixed model the same results. The frame's columns are the row numbers, the
 * labels, this many tallies, and then R, neither centred nor scaled. The tallies are the group's count of input rows,
 * Σw and Σlog w. They are on its first row, and are zero on the others.
 */
export const TALLIES = 3;

export const condensedWidth = ({ fixed, effects, plan }: Design): number =>
  fixed.names.length + effectCount(effects) + plan.responses.length;

/**
 * Writes condensed columns as a model matrix. QR has rotated the intercept's column of ones along with the others, so
 * centring subtracts a multiple of that column and not a constant.
 */
const condensedWriter = (columns: Float64Array[], { place, centre, stride }: Placement): ColumnWriter => ({
  write: (from, to, out) =>
    place.forEach((target, j) => {
      const [values, ones, shift] = [columns[j], columns[0], centre[j]];
      if (target >= 0)
        for (let row = from, at = target; row < to; row++, at += stride) out[at] = values[row] - shift * ones[row];
    }),
});

/** The columns that a model reads besides its matrices. */
export interface RowColumns {
  responses: Float64Array[];
  weights: Float64Array | null;
  offset: Float64Array | null;
  time: Float64Array | null;
  /** For condensed rows: three columns that add up, over a group, to its count of input rows, Σw and Σlog w. */
  tallies?: Float64Array[];
}

/** How the stored rows of a data set stand for the rows of the input. */
export interface RowFormat {
  /** Whether a stored row is one row of the input, with its own number, time and values. */
  isOneToOne: boolean;
  /** The stored values as numbers, with a factor's as the positions of its levels. */
  values(design: Design, columns: Column[]): Float64Array[];
  columns(design: Design, values: Float64Array[]): RowColumns;
  /** Writes the matrix of a layout. `first` counts the columns of [X Z] that come before it. */
  writer(layout: Layout, first: number, values: Float64Array[], placement: Placement): ColumnWriter;
}

const raw: RowFormat = {
  isOneToOne: true,
  values: (design, columns) =>
    design.levels.map((levels, variable) => {
      const column = columns[variableColumn(design.plan, variable)];
      return levels ? levelPositions(column, levels) : (column as NumberColumn).values;
    }),
  columns({ plan }, values) {
    const offsets = plan.offsets.map((variable) => values[variable]);
    return {
      responses: plan.responses.map((variable) => values[variable]),
      offset: offsets.length > 0 ? offsets.reduce((sum, offset) => sum.map((value, row) => value + offset[row])) : null,
      weights: plan.weights === undefined ? null : values[plan.weights],
      time: plan.time === undefined ? null : values[plan.time],
      tallies: undefined,
    };
  },
  writer: (layout, _, values, placement) => new Expansion(layout, values, placement),
};

const condensed: RowFormat = {
  isOneToOne: false,
  values: ({ plan }, columns) =>
    columns.slice(variableColumn(plan, 0)).map((column) => (column as NumberColumn).values),
  columns: ({ plan }, values) => ({
    responses: values.slice(-plan.responses.length),
    offset: null,
    weights: null,
    time: null,
    tallies: values.slice(0, TALLIES),
  }),
  writer: (_, first, values, placement) => condensedWriter(values.slice(TALLIES + first), placement),
};

export const rowFormatOf = ({ rowFormat }: Design): RowFormat => ({ raw, condensed })[rowFormat];
