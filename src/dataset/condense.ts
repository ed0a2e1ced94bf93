import { canonical } from "../data/dictionary.js";
import { numberColumn } from "../data/frame.js";
import { positionsWhere, takeColumn } from "../data/reshape.js";
import type { Task } from "../execution/executor.js";
import { storeFrames, type Piece } from "../execution/piece.js";
import { grown, room } from "../numerics/buffers.js";
import { triangulate } from "../numerics/qr.js";
import { centredBasis } from "../terms/basis.js";
import type { Design } from "../terms/design.js";
import { effectCount } from "../terms/effects.js";
import { LoadedPiece, type ClusterBatch } from "./loaded-piece.js";
import { condensedWidth, TALLIES } from "./row-formats.js";

/**
 * The design without centring, scaling or dropped columns. Those depend on the data, so stored rows must be free of
 * them.
 */
function asWritten(design: Design): Design {
  const basis = centredBasis(design.fixed, design.moments);
  const effects = design.effects.map((level) => ({
    ...level,
    terms: level.terms.map((term) => ({ ...term, centre: term.centre.map(() => 0), scale: term.scale.map(() => 1) })),
  }));
  return { ...design, basis: { ...basis, centre: basis.centre.map(() => 0) }, effects };
}

/** Writes some rows of [X Z y]·√w by column, and returns their tallies: the count of input rows, Σw and Σlog w. */
function gather(
  { x, z, responses, offset, weights, tallies, loaded }: ClusterBatch,
  rows: Int32Array,
  out: Float64Array,
): number[] {
  const [p, q, m] = [loaded.design.basis.size, effectCount(loaded.design.effects), rows.length];
  const totals = [0, 0, 0];
  rows.forEach((row, i) => {
    const weight = weights ? weights[row] : 1;
    const root = Math.sqrt(weight);
    for (let j = 0; j < p; j++) out[j * m + i] = root * x[row * p + j];
    for (let j = 0; j < q; j++) out[(p + j) * m + i] = root * z[row * q + j];
    for (let k = 0; k < responses.length; k++)
      out[(p + q + k) * m + i] = root * (responses[k][row] - (offset ? offset[row] : 0));
    totals[0] += tallies ? tallies[0][row] : 1;
    totals[1] += tallies ? tallies[1][row] : weight;
    totals[2] += tallies ? tallies[2][row] : weights ? Math.log(weight) : 0;
  });
  return totals;
}

/**
 * Replaces each innermost group's rows by at most one row a column, with the same cross-products. The piece holds whole
 * clusters, and may be condensed already. Every new row takes the lowest row number of its group.
 */
export const condenseTask: Task<{ design: Design; piece: Piece }, Piece> = {
  name: "condense",
  async run({ design, piece }, context) {
    const loaded = new LoadedPiece(asWritten(design), piece, context.store);
    const labels = design.plan.groupings.map((_, grouping) => canonical(loaded.labels(grouping)));
    const inner = labels.filter((_, grouping) => grouping !== design.cluster);
    const width = condensedWidth(design);
    let columns: Float64Array[] = Array.from({ length: 1 + TALLIES + width }, () => new Float64Array(1024));
    let matrix: Float64Array = new Float64Array(0);
    const triangle = new Float64Array(width * width);
    const sources: number[] = [];
    for (const batch of loaded.batches()) {
      await context.pause();
      const compare = (a: number, b: number): number => {
        for (const { codes } of inner)
          if (codes[batch.firstRow + a] !== codes[batch.firstRow + b])
            return codes[batch.firstRow + a] - codes[batch.firstRow + b];
        return 0;
      };
      const order = positionsWhere(batch.rows, () => true);
      for (let c = 0; c < batch.clusters; c++) {
        if (inner.length > 0) order.subarray(batch.starts[c], batch.starts[c + 1]).sort(compare);
        for (let from = batch.starts[c], to = from + 1; from < batch.starts[c + 1]; from = to++) {
          while (to < batch.starts[c + 1] && compare(order[from], order[to]) === 0) to++;
          const [rows, m, at] = [order.subarray(from, to), to - from, sources.length];
          const totals = gather(batch, rows, (matrix = room(matrix, m * width)));
          if (m > width) triangulate(matrix, m, width, triangle);
          if (at + width > columns[0].length) columns = columns.map((column) => grown(column, at + width));
          const first = rows.reduce((least, row) => Math.min(least, loaded.rowNumbers[batch.firstRow + row]), Infinity);
          for (let i = 0; i < Math.min(m, width); i++) {
            sources.push(batch.firstRow + rows[0]);
            columns[0][at + i] = first;
            for (let j = 0; j < width; j++)
              columns[1 + TALLIES + j][at + i] = m > width ? triangle[i * width + j] : matrix[j * m + i];
          }
          totals.forEach((total, j) => (columns[1 + j][at] = total));
        }
      }
    }
    const [numbers, ...values] = columns.map((column) => numberColumn(column.subarray(0, sources.length)));
    const kept = labels.map((column) => takeColumn(column, Int32Array.from(sources)));
    return storeFrames(context.store, [{ rows: sources.length, columns: [numbers, ...kept, ...values] }])[0];
  },
};
